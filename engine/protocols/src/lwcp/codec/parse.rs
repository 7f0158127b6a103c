//! Reads one message. It takes more than the grammar allows wherever the meaning stays clear.

use std::str::FromStr;

use nom::branch::alt;
use nom::bytes::complete::{tag_no_case, take_till, take_while, take_while1};
use nom::character::complete::{char, space0, space1};
use nom::combinator::{all_consuming, fail, opt, verify};
use nom::multi::{many0, separated_list0, separated_list1};
use nom::sequence::{delimited, preceded, terminated};
use nom::{Finish, IResult, Parser};

use super::name::is_name_char;
use super::{BEGIN_BLOCK, Datum, END_BLOCK, Item, Message, Name, Object, Operation, find_word};

/// The document nests lists two deep. This bounds the recursion.
const MAX_DEPTH: usize = 16;

/// Where reading stopped. It quotes nothing, since the text may hold a password.
#[derive(Debug, PartialEq, thiserror::Error)]
#[error("not valid LWCP from column {column}")]
pub(crate) struct SyntaxError {
    column: usize,
}

impl FromStr for Message {
    type Err = SyntaxError;

    fn from_str(text: &str) -> Result<Self, SyntaxError> {
        whole(text, message)
    }
}

impl FromStr for Datum {
    type Err = SyntaxError;

    fn from_str(text: &str) -> Result<Self, SyntaxError> {
        whole(text, |input| datum(input, 0))
    }
}

fn whole<T>(text: &str, parser: impl Fn(&str) -> IResult<&str, T>) -> Result<T, SyntaxError> {
    match all_consuming(delimited(space0, parser, space0)).parse(text).finish() {
        Ok((_, parsed)) => Ok(parsed),
        Err(error) => {
            let unread = error.input.chars().count();
            Err(SyntaxError { column: text.chars().count().saturating_sub(unread) + 1 })
        }
    }
}

fn message(input: &str) -> IResult<&str, Message> {
    let separator = take_while(|c| matches!(c, ' ' | '\t' | ','));
    let (rest, (operation, object, items)) =
        (name, opt(preceded(space1, object)), many0(preceded(separator, (opt(char('$')), item))))
            .parse(input)?;
    let (mut properties, mut system) = (Vec::new(), Vec::new());
    for (dollar, item) in items {
        if dollar.is_some() { &mut system } else { &mut properties }.push(item);
    }
    if object.is_none() && !properties.is_empty() {
        return fail().parse(input);
    }
    Ok((rest, Message { operation: Operation::named(operation), object, properties, system }))
}

fn name(input: &str) -> IResult<&str, Name> {
    verify(take_while1(is_name_char), Name::is_valid).map(|name: &str| name.to_owned().into()).parse(input)
}

fn object(input: &str) -> IResult<&str, Object> {
    // The document itself writes `LwCH #1271`.
    let entity = preceded((space0, char('#')), take_while1(is_name_char));
    let level = (name, opt(entity)).map(|(class, entity): (Name, Option<&str>)| match entity {
        None => class.to_string(),
        Some(entity) => match entity.parse::<u64>() {
            Ok(number) => format!("{class}#{number}"),
            Err(_) => format!("{class}#{entity}"),
        },
    });
    separated_list1(char('.'), level).map(|levels| Object::new(levels.join("."))).parse(input)
}

fn item(input: &str) -> IResult<&str, Item> {
    (name, opt(preceded((space0, char('='), space0), |input| datum(input, 0))))
        .map(|(name, value)| Item { name, value })
        .parse(input)
}

fn datum(input: &str, depth: usize) -> IResult<&str, Datum> {
    let quoted =
        |quote| delimited(char(quote), take_till(move |c| c == quote), char(quote)).map(str::to_owned);
    let is_bare = |c: char| !c.is_whitespace() && !c.is_control() && !",[]\"'$=%".contains(c);
    alt((
        take_while1(is_bare).map(bare),
        quoted('"').map(Datum::Literal),
        quoted('\'').map(Datum::SingleQuoted),
        |input| list(input, depth),
        block,
    ))
    .parse(input)
}

fn list(input: &str, depth: usize) -> IResult<&str, Datum> {
    if depth == MAX_DEPTH {
        return fail().parse(input);
    }
    let items = separated_list0((char(','), space0), terminated(|input| datum(input, depth + 1), space0));
    delimited((char('['), space0), items, char(']')).map(Datum::List).parse(input)
}

fn block(input: &str) -> IResult<&str, Datum> {
    let (inside, _) = tag_no_case(BEGIN_BLOCK).parse(input)?;
    let Some((content, rest)) =
        find_word(inside.as_bytes(), END_BLOCK).and_then(|end| inside.split_at_checked(end))
    else {
        return fail().parse(input);
    };
    tag_no_case(END_BLOCK).map(|_| Datum::Block(content.to_owned())).parse(rest)
}

/// A number if it is one, else a word: an unquoted `2.5.2g` must not cost the whole message.
fn bare(token: &str) -> Datum {
    let number = match token.split_at_checked(2) {
        Some(("0x" | "0X", digits)) => u64::from_str_radix(digits, 16).ok().map(Datum::Hex),
        Some(("0b" | "0B", digits)) => i64::from_str_radix(digits, 2).ok().map(Datum::Int),
        _ => token
            .parse()
            .ok()
            .map(Datum::Int)
            .or_else(|| token.parse().ok().filter(|number: &f64| number.is_finite()).map(Datum::Float)),
    };
    number.unwrap_or_else(|| Datum::word(token.to_owned()))
}
