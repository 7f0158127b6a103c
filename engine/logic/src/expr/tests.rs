use airlogic_core::files::{Content, Node, Source};
use proptest::prelude::*;

use super::*;
use crate::points::Home;

const NAMES: [&str; 6] = ["p", "q", "i", "x", "y", "s"];

fn number() -> impl Strategy<Value = f64> {
    prop_oneof![
        Just(f64::NEG_INFINITY),
        Just(0.1 + 0.2),
        Just(0.3),
        (-3..3).prop_map(f64::from),
        -100.0..10.0
    ]
}

fn values() -> impl Strategy<Value = [Value; 6]> {
    (any::<[bool; 2]>(), -3..3_i64, number(), number(), "[ab]{0,2}")
        .prop_map(|([p, q], i, x, y, s)| [p.into(), q.into(), i.into(), x.into(), y.into(), s.into()])
}

fn condition() -> impl Strategy<Value = String> {
    let compare = |operand: &'static str| {
        (operand, "==|!=|<|<=|>|>=", operand).prop_map(|(left, sign, right)| format!("{left} {sign} {right}"))
    };
    let leaf = prop_oneof![
        "p|q|true|false".prop_map(String::from),
        compare(r"i|x|y|0|-1|0\.3|-50\.0|i \+ 1|x - y"),
        compare(r#"s|"a"|"ab""#),
        compare("p|q")
    ];
    leaf.prop_recursive(4, 16, 3, |inner| {
        prop_oneof![
            (inner.clone(), r"&&|\|\|", inner.clone())
                .prop_map(|(left, sign, right)| format!("{left} {sign} {right}")),
            inner.clone().prop_map(|inner| format!("!({inner})")),
            [inner.clone(), inner.clone(), inner].prop_map(|[test, then, otherwise]| format!(
                "(if {test} {{ {then} }} else {{ {otherwise} }})"
            )),
        ]
    })
}

/// Compiles an expression over [`NAMES`], and gives it with their points.
fn compile(text: &str, values: &[Value; 6]) -> (Expr, Points) {
    let mut points = Points::default();
    for (name, (kind, value)) in NAMES.iter().zip(
        [Kind::Bool, Kind::Bool, Kind::INTEGER, Kind::DECIBELS, Kind::DECIBELS, Kind::Text]
            .iter()
            .zip(values),
    ) {
        let point = points.add(name, *kind, Home::Var);
        points[point].value = Some(value.clone());
    }
    let node = Node {
        content: Content::Scalar { text: text.into(), quoted: false },
        span: Source::new("f", text.into()).span(0..text.len()),
    };
    let compiled =
        Compiler { points: &mut points, windows: &mut Vec::new(), has_event: false }.condition(&node);
    (compiled.unwrap_or_else(|fault| panic!("{fault}")), points)
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1000,
        rng_seed: proptest::test_runner::RngSeed::Fixed(7),
        failure_persistence: None,
        ..Default::default()
    })]

    #[test]
    fn with_every_value_known_the_result_is_rhais(text in condition(), values in values()) {
        let mut scope = Scope::new();
        NAMES.iter().zip(&values).for_each(|(name, value)| { scope.push_dynamic(*name, to_dynamic(value)); });
        let by_rhai = RHAI.eval_expression_with_scope::<bool>(&mut scope, &text).unwrap();
        let (expr, points) = compile(&text, &values);
        prop_assert_eq!(expr.evaluate(&points, None), Ok(Some(by_rhai.into())));
    }

    #[test]
    fn an_unknown_value_never_changes_a_result_that_stays_known(text in condition(), values in values(), hidden in 0..NAMES.len()) {
        let (expr, mut points) = compile(&text, &values);
        let whole = expr.evaluate(&points, None).unwrap();
        points[PointId::at(hidden)].value = None;
        let partial = expr.evaluate(&points, None).unwrap();
        prop_assert!(partial.is_none() || partial == whole);
    }
}
