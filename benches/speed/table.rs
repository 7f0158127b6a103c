//! The results of every round, as a Markdown table.

use std::fmt;
use std::time::Duration;

#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Figure {
    Time(Duration),
    Ratio(f64),
    EdgesPerSecond(f64),
    Megabytes(f64),
    PercentOfCore(f64),
}

#[derive(Default)]
pub struct Table(Vec<Row>);

pub struct Row {
    measure: String,
    /// One for each round.
    figures: Vec<Figure>,
    /// What it was worked out from, or should be held against.
    beside: Vec<(&'static str, Vec<Figure>)>,
    target: Option<Target>,
}

#[derive(Clone, Copy)]
enum Target {
    AtMost(Figure),
    AtLeast(Figure),
}

impl Table {
    /// Adds this round's figure to a row.
    pub fn add(&mut self, measure: impl Into<String>, figure: Figure) -> &mut Row {
        let measure = measure.into();
        eprintln!("{measure}: {figure}");
        let place = self.0.iter().position(|row| row.measure == measure).unwrap_or_else(|| {
            self.0.push(Row { measure, figures: Vec::new(), beside: Vec::new(), target: None });
            self.0.len() - 1
        });
        self.0[place].figures.push(figure);
        &mut self.0[place]
    }
}

impl Row {
    pub fn beside(&mut self, label: &'static str, figure: Figure) -> &mut Self {
        match self.beside.iter_mut().find(|(known, _)| *known == label) {
            Some((_, figures)) => figures.push(figure),
            None => self.beside.push((label, vec![figure])),
        }
        self
    }

    pub fn at_most(&mut self, limit: Figure) {
        self.target = Some(Target::AtMost(limit));
    }

    pub fn at_least(&mut self, limit: Figure) {
        self.target = Some(Target::AtLeast(limit));
    }

    fn verdict(&self, target: Target) -> String {
        let is_met = |figure: &&Figure| match target {
            Target::AtMost(limit) => **figure <= limit,
            Target::AtLeast(limit) => **figure >= limit,
        };
        let (met, rounds) = (self.figures.iter().filter(is_met).count(), self.figures.len());
        let outcome =
            if met == rounds { "met".into() } else { format!("**missed** in {} of {rounds}", rounds - met) };
        match target {
            Target::AtMost(limit) => format!("≤ {limit}: {outcome}"),
            Target::AtLeast(limit) => format!("≥ {limit}: {outcome}"),
        }
    }
}

/// The least, the middle one and the greatest.
fn spread(figures: &[Figure]) -> [Figure; 3] {
    let mut sorted = figures.to_vec();
    sorted.sort_by(|one, other| one.partial_cmp(other).unwrap());
    [0, sorted.len() / 2, sorted.len() - 1].map(|place| sorted[place])
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "| measure | middle | range | beside it | target |\n| --- | --- | --- | --- | --- |")?;
        for row in &self.0 {
            let [least, middle, greatest] = spread(&row.figures);
            let beside = row.beside.iter().map(|(label, figures)| format!("{label} {}", spread(figures)[1]));
            let beside = beside.collect::<Vec<_>>().join(", ");
            let verdict = row.target.map(|target| row.verdict(target)).unwrap_or_default();
            writeln!(f, "| {} | {middle} | {least} to {greatest} | {beside} | {verdict} |", row.measure)?;
        }
        Ok(())
    }
}

impl fmt::Display for Figure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Time(time) => match time.as_secs_f64() {
                seconds @ ..1e-3 => write!(f, "{:.0} µs", seconds * 1e6),
                seconds @ ..0.1 => write!(f, "{:.1} ms", seconds * 1e3),
                seconds => write!(f, "{seconds:.2} s"),
            },
            Self::Ratio(ratio @ ..3.0) => write!(f, "{ratio:.2}×"),
            Self::Ratio(ratio) => write!(f, "{ratio:.1}×"),
            Self::EdgesPerSecond(rate @ ..1e6) => write!(f, "{:.0},000/s", rate / 1e3),
            Self::EdgesPerSecond(rate) => write!(f, "{:.2} million/s", rate / 1e6),
            Self::Megabytes(size) => write!(f, "{size:.0} MB"),
            Self::PercentOfCore(share @ ..1.0) => write!(f, "{share:.2}%"),
            Self::PercentOfCore(share) => write!(f, "{share:.1}%"),
        }
    }
}
