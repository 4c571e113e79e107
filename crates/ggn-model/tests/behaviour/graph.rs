//! The graph keeps what a proof needs of a model.

use ggn_graph::{Arithmetic, Constant, Id, Operation};
use ggn_model::Model;

/// Writes an expression out.
struct Text;

impl Arithmetic for Text {
    type Number = String;

    fn constant(&mut self, _: Id, constant: Constant<'_>) -> String {
        match constant {
            Constant::Shortest(value) => value.to_string(),
            Constant::Digits(_, digits) => digits.into(),
            Constant::Pi => "π".into(),
        }
    }

    fn apply(&mut self, _: Id, operation: Operation, a: &String, b: &String) -> String {
        format!("{operation:?}({a}, {b})")
    }
}

#[test]
fn constants_stay_as_written() {
    let text = "var a\na*pi = 0.10000000000000000001/0.30000000000000004000";
    let model = Model::parse("test", text).unwrap();
    let values = model.graph().evaluate(&mut Text, &["a".into()]);
    assert_eq!(
        values[model.graph().rows()[0]],
        "Subtract(Multiply(a, π), Divide(0.10000000000000000001, 0.30000000000000004))"
    );
}

#[test]
fn linear_rows_are_known() {
    let rows = [
        ("-(a + 2*b)/3 <= sqrt(2)*a", true),
        ("1 = 2", true),
        ("a*b = 1", false),
        ("1/a = 1", false),
        ("2*abs(a) = 1", false),
    ];
    let model = Model::parse("test", &format!("var a b\n{}", rows.map(|row| row.0).join("\n"))).unwrap();
    assert_eq!(model.graph().linear_rows(), rows.map(|row| row.1));
}
