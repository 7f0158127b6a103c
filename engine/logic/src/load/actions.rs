//! Lists of actions, compiled to [`Op`]s.

use airlogic_core::Kind;
use airlogic_core::files::{Fault, Fields, Node};

use super::{DEFAULT_PULSE, Loader, SHORTEST_WAIT};
use crate::expr::Compiler;
use crate::ids::{PointId, RuleId, ScriptId};
use crate::station::{Op, Role, Start, Station};
use crate::web::RequestForm;

const ACTIONS: [&str; 14] = [
    "set",
    "toggle",
    "pulse",
    "fade",
    "wait",
    "wait_until",
    "if",
    "run",
    "reset",
    "script",
    "send",
    "log",
    "notify",
    "http",
];

impl Loader<'_> {
    /// Appends a list of actions, and says where it starts.
    pub(super) fn read_actions(&mut self, list: &Node, ops: &mut Vec<Op>) -> Start {
        let start = ops.len();
        if list.items().is_empty() {
            self.faults.add(list.error("expected a list of actions"));
        }
        self.append_actions(list, ops);
        ops.push(Op::End);
        start
    }

    fn append_actions(&mut self, list: &Node, ops: &mut Vec<Op>) {
        for action in list.items() {
            let Some((key, mut fields)) = self.faults.take(identify(action)) else { continue };
            let Some(node) = fields.get(key) else { continue };
            match key {
                "set" => ops.extend(
                    self.assignments(node, Self::value)
                        .into_iter()
                        .map(|(point, value)| Op::Set(point, value)),
                ),
                "if" => self.append_branch(node, &mut fields, ops),
                _ => ops.extend(self.read_action(key, node, &mut fields)),
            }
            fields.finish(&mut self.faults);
        }
    }

    fn append_branch(&mut self, condition: &Node, fields: &mut Fields<'_>, ops: &mut Vec<Op>) {
        let condition = self.condition(condition);
        // Both jumps are filled in once it is known where they lead.
        let branch = ops.len();
        ops.push(Op::End);
        if let Some(then) = fields.required("then", &mut self.faults, Ok) {
            self.append_actions(then, ops);
        }
        let jump = ops.len();
        ops.push(Op::End);
        if let Some(otherwise) = fields.get("else") {
            self.append_actions(otherwise, ops);
        }
        let end = ops.len();
        ops[jump] = Op::Jump(end);
        if let Some(condition) = condition {
            ops[branch] = Op::Branch { condition, otherwise: jump + 1, end };
        }
    }

    fn read_action(&mut self, key: &str, node: &Node, fields: &mut Fields<'_>) -> Option<Op> {
        let wait = |node: &Node| node.duration_from(SHORTEST_WAIT);
        Some(match key {
            "toggle" => Op::Toggle(self.switch(node)?),
            "pulse" => {
                let length = fields.optional("for", &mut self.faults, wait).unwrap_or(DEFAULT_PULSE);
                Op::Pulse(self.switch(node)?, length)
            }
            "fade" => {
                let (to, over) = (
                    fields.required("to", &mut self.faults, Ok),
                    fields.required("over", &mut self.faults, wait),
                );
                let point = self.target_of_kind(node, "a gain", |kind| {
                    matches!(kind, Kind::Decibels(..) | Kind::Number(..))
                })?;
                Op::Fade { point, to: self.value(to?, point)?, over: over? }
            }
            "wait" => Op::Wait(self.faults.take(wait(node))?),
            "wait_until" => {
                let timeout = fields.optional("timeout", &mut self.faults, wait);
                Op::WaitUntil { condition: self.followed(node, Role::Condition)?, timeout }
            }
            "run" => Op::Run(self.faults.take(self.rule_named(node))?),
            "reset" => Op::Reset(self.faults.take(self.failover_named(node))?),
            "script" => self.read_script_call(node, fields.get("args").map_or(&[], Node::items))?,
            "send" => self.read_send(node, fields)?,
            "http" => self.read_http(node, fields)?,
            "notify" => {
                let text = fields
                    .required("text", &mut self.faults, Ok)
                    .and_then(|text| self.compile(|compiler| compiler.message(text)));
                let (typed, alerts) = (self.faults.take(node.text())?, &self.station.alerts);
                let alert = alerts.iter().find(|alert| ***alert == *typed).cloned().ok_or_else(|| {
                    let fault = node.error(format!("unknown alert `{typed}`"));
                    fault.help("declare it under `alerts:` in station.yaml").suggest(typed, alerts.iter())
                });
                Op::Notify(self.faults.take(alert)?, text?)
            }
            _ => Op::Log(self.compile(|compiler| compiler.message(node))?),
        })
    }

    fn switch(&mut self, node: &Node) -> Option<PointId> {
        self.target_of_kind(node, "true or false", |kind| matches!(kind, Kind::Bool | Kind::Any))
    }

    fn target_of_kind(&mut self, node: &Node, wanted: &str, fits: fn(Kind) -> bool) -> Option<PointId> {
        let point = self.target(node)?;
        let kind = self.station.points[point].kind;
        let fault = || {
            node.error(format!("this action needs a point that is {wanted}, and `{}` is {kind}", node.key()))
        };
        self.faults.take(fits(kind).then_some(point).ok_or_else(fault))
    }

    fn rule_named(&self, node: &Node) -> Result<RuleId, Fault> {
        let (typed, rules) = (node.text()?, &self.station.rule_ids);
        rules
            .get(typed)
            .copied()
            .ok_or_else(|| node.error(format!("unknown rule `{typed}`")).suggest(typed, rules.keys()))
    }

    fn failover_named(&self, node: &Node) -> Result<RuleId, Fault> {
        let rule = self.rule_named(node)?;
        self.station
            .is_failover(node.key())
            .then_some(rule)
            .ok_or_else(|| node.error(format!("`{}` is not a failover, so cannot be reset", node.key())))
    }

    fn read_send(&mut self, node: &Node, fields: &mut Fields<'_>) -> Option<Op> {
        let line = fields.required("text", &mut self.faults, Ok);
        let device = node
            .text()
            .and_then(|name| self.station.points.device(name).map_err(|fault| fault.at(node.span.clone())));
        let (device, line) = (self.faults.take(device)?, line?);
        let text = self.compile(|compiler| compiler.text(line))?;
        if let Some(constant) = text.as_constant() {
            let checked = self.station.points.units[device].device.check_message(&constant.to_string());
            self.faults.take(checked.map_err(|cause| line.error(cause)))?;
        }
        Some(Op::Send(device, text))
    }

    fn read_http(&mut self, url: &Node, fields: &mut Fields<'_>) -> Option<Op> {
        let Station { points, windows, .. } = &mut self.station;
        let mut compiler = Compiler { points, windows, has_event: self.has_event };
        let read_blank = &mut |node: &Node, part| compiler.expression(node, part);
        RequestForm::read(url, fields, "GET", read_blank, &mut self.faults).map(|form| Op::Http(form.into()))
    }

    fn read_script_call(&mut self, node: &Node, arguments: &[Node]) -> Option<Op> {
        let arguments: Vec<_> =
            arguments.iter().map(|argument| self.compile(|compiler| compiler.argument(argument))).collect();
        let script = self.faults.take(self.script_with(node, arguments.len()))?;
        Some(Op::Script {
            script,
            function: node.key().to_owned(),
            arguments: arguments.into_iter().collect::<Option<_>>()?,
        })
    }

    /// The one script that has the function.
    fn script_with(&self, node: &Node, given: usize) -> Result<ScriptId, Fault> {
        let (typed, scripts) = (node.text()?, &self.station.scripts);
        let functions = || {
            let each = |id: ScriptId| {
                scripts[id]
                    .ast
                    .iter_functions()
                    .map(move |function| (id, function.name, function.params.len()))
            };
            ScriptId::all(scripts.len()).flat_map(each).filter(|(_, name, _)| !name.contains('$'))
        };
        let named: Vec<_> = functions().filter(|(_, name, _)| *name == typed).collect();
        let fitting: Vec<_> =
            named.iter().filter(|(_, _, wanted)| *wanted == given).map(|(id, ..)| *id).collect();
        match (&fitting[..], named.first()) {
            ([only], _) => Ok(*only),
            ([one, other, ..], _) => Err(node.error(format!(
                "both {} and {} have a function `{typed}`",
                scripts[*one].name, scripts[*other].name
            ))),
            ([], Some((_, _, wanted))) => {
                Err(node.error(format!("`{typed}` takes {wanted} argument(s), and `args:` gives {given}")))
            }
            ([], None) => Err(node
                .error(format!("no script has a function `{typed}`"))
                .suggest(typed, functions().map(|(_, name, _)| name))),
        }
    }
}

/// Which action a list item is.
fn identify(action: &Node) -> Result<(&'static str, Fields<'_>), Fault> {
    let fields = action.fields().map_err(|fault| fault.help("an action looks like `- log: hello`"))?;
    let keys: Vec<&'static str> = ACTIONS.into_iter().filter(|key| fields.has(key)).collect();
    match (&keys[..], action.entries()?.first()) {
        ([key], _) => Ok((key, fields)),
        ([first, second, ..], _) => Err(action
            .error(format!("`{first}:` and `{second}:` are two actions in one item"))
            .help("start each action with its own `- `; under an `if:`, they go in `then:`")),
        ([], Some((key, _))) => {
            Err(key.error(format!("unknown action `{}`", key.key())).suggest(key.key(), ACTIONS))
        }
        ([], None) => Err(action.error("expected an action")),
    }
}
