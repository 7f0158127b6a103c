//! How a point's values stand on the wire.

use airlogic_core::files::closest;
use airlogic_core::{Kind, Value};

use super::{source_status, texts};
use crate::lwcp::codec::{Datum, Name, xml};

const LOWEST_GAIN: f64 = -80.0;
const HIGHEST_GAIN: f64 = 10.0;
/// How a console may report a gain that is off.
const OFF_CODE: f64 = 0x8000 as f64;
/// Any gain below the lowest means off. The off code is not written, because a unit that took it
/// for a plain number would go to full gain.
const OFF_AS_WRITTEN: f64 = -100.0;
const LONGEST_RAMP: f64 = 60.0;

/// The constants for true and false.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Words(pub Name, pub Name);

impl Words {
    pub fn new(yes: &'static str, no: &'static str) -> Self {
        Self(yes.into(), no.into())
    }

    fn read(&self, datum: &Datum) -> Option<bool> {
        let yes = datum.is(self.0.as_str());
        (yes || datum.is(self.1.as_str())).then_some(yes)
    }

    /// These words, or any other pair that the protocol uses for two states.
    fn read_any(&self, datum: &Datum) -> Option<bool> {
        let usual = [("ON", "OFF"), ("TRUE", "FALSE"), ("DOWN", "UP"), ("HIGH", "LOW"), ("MUTED", "NORMAL")];
        self.read(datum).or_else(|| usual.into_iter().find_map(|(yes, no)| Self::new(yes, no).read(datum)))
    }

    fn write(&self, value: bool) -> Datum {
        Datum::Word(if value { &self.0 } else { &self.1 }.clone())
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Form {
    Switch(Words),
    /// A momentary button.
    Button,
    /// A GPO: written as `PULSE`, and read as `STATE` on the units that have that.
    Output(Words),
    /// True for any pattern but `OFF`.
    Lamp,
    Gain,
    Seconds,
    Integer,
    Number,
    /// The id of a profile or a source, from this lowest value.
    Id(i64),
    /// A literal in which `/n` is no line break, as in `Day/night`.
    Verbatim,
    Text,
    /// Text for a display with several lines.
    Legend,
    /// Text for a display with one line.
    Line,
    Address,
    /// One of these constants, or any if there are none.
    Constant(&'static [&'static str]),
    Colour,
    Bitmap,
    SourceStatus,
    /// An XML list.
    Records,
    /// A list of numbers.
    Numbers,
    /// Whatever the unit says. True and false are written as these words.
    Any(Words),
}

impl Form {
    pub fn kind(&self) -> Kind {
        match self {
            Self::Switch(_) | Self::Button | Self::Output(_) | Self::Lamp => Kind::Bool,
            Self::Gain => Kind::Decibels(f64::NEG_INFINITY, HIGHEST_GAIN),
            Self::Seconds => Kind::Number(0.0, LONGEST_RAMP),
            Self::Integer => Kind::INTEGER,
            Self::Number => Kind::NUMBER,
            Self::Id(lowest) => Kind::NumberOrName(*lowest, u32::MAX.into()),
            Self::Records | Self::Numbers | Self::Any(_) => Kind::Any,
            Self::Verbatim | Self::Text | Self::Legend | Self::Line | Self::Address => Kind::Text,
            Self::Constant(_) | Self::Colour | Self::Bitmap | Self::SourceStatus => Kind::Text,
        }
    }

    /// The point's value, or `None` if `datum` makes no sense for it.
    pub fn decode(&self, datum: &Datum) -> Option<Value> {
        let verbatim = || datum.text().map_or_else(|| datum.to_string().into(), Value::from);
        Some(match self {
            Self::Switch(words) | Self::Output(words) => words.read_any(datum)?.into(),
            Self::Button => Words::new("DOWN", "UP").read(datum)?.into(),
            Self::Lamp => (!datum.text()?.eq_ignore_ascii_case("OFF")).into(),
            Self::Gain if datum.is("OFF") || datum.is("-inf") => f64::NEG_INFINITY.into(),
            Self::Gain => match datum.number()? {
                gain if gain < LOWEST_GAIN || gain == OFF_CODE => f64::NEG_INFINITY.into(),
                gain => tenths(gain.min(HIGHEST_GAIN)).into(),
            },
            Self::Seconds => tenths(datum.number()?.clamp(0.0, LONGEST_RAMP)).into(),
            Self::Integer => datum.integer()?.into(),
            Self::Id(_) => self.kind().accept(datum.integer()?.into()).ok()?,
            Self::Number => datum.number()?.into(),
            Self::Verbatim | Self::Line | Self::Address => verbatim(),
            Self::Text | Self::Legend if datum.text().is_some() => datum.to_value(),
            Self::Text | Self::Legend => verbatim(),
            Self::Constant(choices) => match choices.iter().find(|choice| datum.is(choice)) {
                Some(choice) => (*choice).into(),
                None => datum.text()?.to_ascii_uppercase().into(),
            },
            Self::Colour => texts::show_colour(datum)?.into(),
            Self::Bitmap => texts::show_bitmap(datum)?.into(),
            Self::SourceStatus => source_status::of(datum.integer()?).word.into(),
            Self::Records => xml::records(datum.text()?)?,
            Self::Numbers => matches!(datum, Datum::List(_)).then(|| datum.to_value())?,
            Self::Any(words) => match (datum, words.read_any(datum)) {
                (Datum::Word(_), Some(state)) => state.into(),
                _ => datum.to_value(),
            },
        })
    }

    /// What to send for a value of the point's kind, or why it cannot be sent.
    pub fn encode(&self, value: &Value) -> Result<Datum, String> {
        match (self, value) {
            (Self::Switch(words) | Self::Output(words), Value::Bool(state)) => Ok(words.write(*state)),
            (Self::Button, Value::Bool(state)) => Ok(Words::new("DOWN", "UP").write(*state)),
            (Self::Lamp, Value::Bool(state)) => Ok(Words::new("ON", "OFF").write(*state)),
            (Self::Gain, Value::Float(gain)) if *gain < LOWEST_GAIN => Ok(Datum::Float(OFF_AS_WRITTEN)),
            (Self::Gain | Self::Seconds, Value::Float(number)) => Ok(Datum::Float(tenths(*number))),
            (Self::Number, Value::Float(number)) => Ok(Datum::Float(*number)),
            (Self::Integer | Self::Id(_), Value::Int(number)) => Ok(Datum::Int(*number)),
            (Self::Verbatim, Value::Text(text)) => texts::literal(text),
            (Self::Text, Value::Text(text)) => texts::literal(&text.replace('\n', "/n")),
            (Self::Legend, Value::Text(text)) => texts::displayable(text, "/n"),
            (Self::Line, Value::Text(text)) => texts::displayable(text, " "),
            (Self::Address, Value::Text(text)) => texts::address(text),
            (Self::Constant(choices), Value::Text(text)) => constant(choices, text.trim()),
            (Self::Colour, Value::Text(text)) => texts::colour(text),
            (Self::Bitmap, Value::Text(text)) => texts::bitmap(text),
            (Self::Any(words), _) => untyped(words, value, 0),
            _ => Err(format!("{} cannot be sent to this point", value.quoted())),
        }
    }

    /// Checks a value for writing, and gives it as it will read back. A name stays a name.
    pub fn prepare(&self, value: Value) -> Result<Value, String> {
        match (self, &value) {
            (Self::Id(_), Value::Text(name)) if name.trim().is_empty() => Err("the name is empty".into()),
            (Self::Id(_), Value::Text(name)) => Ok(name.trim().into()),
            _ => Ok(self.read_back(&self.encode(&value)?, value)),
        }
    }

    /// `value`, as it reads after being sent as `datum`.
    pub fn read_back(&self, datum: &Datum, value: Value) -> Value {
        // An untyped value stays as it is: true and false would not say which word to send.
        self.decode(datum).filter(|_| !matches!(self, Self::Any(_))).unwrap_or(value)
    }

    /// Whether reading `read` means that `written` took effect.
    pub fn confirms(&self, written: &Value, read: &Value) -> bool {
        written == read
            || match self {
                // The unit may add the port that it uses.
                Self::Address => {
                    read.as_text()
                        .and_then(|read| read.rsplit_once(':'))
                        .map(|(host, _)| host.into())
                        .as_ref()
                        == Some(written)
                }
                Self::Any(_) if written.as_float().is_some() => written.as_float() == read.as_float(),
                Self::Any(_) => {
                    self.encode(written).is_ok_and(|datum| self.decode(&datum).as_ref() == Some(read))
                }
                _ => false,
            }
    }
}

/// The console's resolution. Adding zero turns -0.0 into 0.0.
fn tenths(number: f64) -> f64 {
    (number * 10.0).round() / 10.0 + 0.0
}

fn constant(choices: &[&'static str], text: &str) -> Result<Datum, String> {
    match choices.iter().find(|choice| choice.eq_ignore_ascii_case(text)) {
        Some(choice) => Ok(Datum::word(*choice)),
        None if choices.is_empty() && Name::is_valid(text) => Ok(Datum::word(text.to_ascii_uppercase())),
        None if choices.is_empty() => Err(format!("{text:?} is not a name of letters, digits and `_`")),
        None => Err(match closest(&text.to_ascii_uppercase(), choices) {
            Some(choice) => format!("{text:?} is not a choice here; did you mean {choice}?"),
            None => format!("{text:?} is not one of {}", choices.join(", ")),
        }),
    }
}

fn untyped(words: &Words, value: &Value, depth: usize) -> Result<Datum, String> {
    /// Deeper than any list in the protocol. This bounds the recursion.
    const MAX_DEPTH: usize = 8;
    match value {
        Value::Bool(state) => Ok(words.write(*state)),
        Value::Int(number) => Ok(Datum::Int(*number)),
        Value::Float(number) if number.is_finite() => Ok(Datum::Float(*number)),
        Value::Text(text) if Name::is_valid(text) && !text.contains(char::is_lowercase) => {
            Ok(Datum::word(text.to_string()))
        }
        Value::Text(text) => {
            let literal = Form::Text.encode(value)?;
            Ok(text.parse().ok().filter(|datum| matches!(datum, Datum::List(_))).unwrap_or(literal))
        }
        Value::List(items) if depth < MAX_DEPTH => items
            .iter()
            .map(|item| untyped(words, item, depth + 1))
            .collect::<Result<_, _>>()
            .map(Datum::List),
        _ => Err(format!("LWCP has no way to write {}", value.quoted())),
    }
}
