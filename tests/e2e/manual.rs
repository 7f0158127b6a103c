//! The examples, and the samples in the manual, are real.

use std::fs;

use crate::support::{Folder, airlogic, finish, project_file, shipped_stations};

#[test]
fn every_shipped_station_is_faultless_and_its_tests_make_every_rule_fire() {
    for station in shipped_stations() {
        let tested = finish(airlogic(&["test"]).arg(&station));
        let is_whole = !tested.stdout.contains("no test") && tested.stderr.is_empty();
        assert!(tested.status == 0 && is_whole, "{}: {tested:#?}", station.display());
    }
}

#[test]
fn every_example_runs_on_simulators_without_a_warning() {
    for example in
        shipped_stations().into_iter().filter(|station| station.parent().unwrap().ends_with("examples"))
    {
        let folder = Folder::with(&[]);
        for part in ["", "rules", "scripts"].into_iter().filter(|part| example.join(part).exists()) {
            for file in example
                .join(part)
                .read_dir()
                .unwrap()
                .map(|entry| entry.unwrap().path())
                .filter(|path| path.is_file())
            {
                folder
                    .write(file.strip_prefix(&example).unwrap().to_str().unwrap(), fs::read(&file).unwrap());
            }
        }
        let mut engine = folder.run(&["--simulate"]);
        for _ in fs::read_to_string(example.join("station.yaml")).unwrap().matches("driver:") {
            engine.wait_for("is online");
        }
        engine.stop();
        assert!(!engine.output().contains("WARN"), "{}", engine.output());
    }
}

/// The contents of a page's code blocks in one language.
fn blocks(page: &str, language: &str) -> Vec<String> {
    let text = fs::read_to_string(project_file(page)).unwrap();
    text.split("```")
        .skip(1)
        .step_by(2)
        .filter_map(|block| Some(block.strip_prefix(language)?.strip_prefix('\n')?.to_owned()))
        .collect()
}

#[test]
fn each_page_of_the_language_is_a_faultless_station() {
    let settings = blocks("docs/station.md", "yaml").remove(0);
    for page in ["README.md", "docs/rules.md", "docs/holding.md", "docs/scripts.md", "docs/tests.md"] {
        let folder = Folder::with(&[("station.yaml", &settings)]);
        for (number, block) in blocks(page, "yaml").iter().enumerate() {
            folder.write(
                &format!("{}/{number}.yaml", if block.starts_with("tests:") { "tests" } else { "rules" }),
                block,
            );
        }
        blocks(page, "rhai")
            .iter()
            .enumerate()
            .for_each(|(number, block)| folder.write(&format!("scripts/{number}.rhai"), block));
        let tested = folder.airlogic(&["test"]);
        assert!(
            folder.join("rules").exists() && tested.status == 0 && tested.stderr.is_empty(),
            "{page}: {tested:#?}"
        );
    }
}

#[test]
fn every_link_in_the_manual_leads_somewhere() {
    let folders = ["", "docs", "docs/drivers", "examples"].map(project_file);
    let pages =
        folders.iter().flat_map(|folder| folder.read_dir().unwrap().map(|entry| entry.unwrap().path()));
    for page in pages.filter(|path| path.extension() == Some("md".as_ref())) {
        let text = fs::read_to_string(&page).unwrap();
        for link in text
            .split("](")
            .skip(1)
            .filter_map(|rest| rest.split(')').next())
            .filter(|link| !link.contains("://"))
        {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let slug = |heading: &str| {
                heading
                    .trim_start_matches(['#', ' '])
                    .to_lowercase()
                    .replace(' ', "-")
                    .replace(|c: char| !c.is_alphanumeric() && !"-_".contains(c), "")
            };
            let has_anchor = || {
                fs::read_to_string(&target)
                    .unwrap()
                    .lines()
                    .any(|line| line.starts_with('#') && slug(line) == anchor)
            };
            assert!(target.exists() && (anchor.is_empty() || has_anchor()), "{}: {link}", page.display());
        }
    }
}
