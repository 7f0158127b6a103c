//! History, replay and dry runs.

mod dry_run;
mod history;
mod released;
mod replay;

const AIR: &str = "
  air:
    failover:
      switch: node.dst1.source
      after: 200ms
      return_after: 200ms
      ignore_dips: 50ms
      sources: [{ name: studio, value: 101, fails_when: node.input1.silent }, { name: backup, value: 102 }]
";

/// Channel 101.
const STUDIO: &str = "239.192.0.101";
const QUICK_SILENCE: &str = "silence: { for: 100ms }";
