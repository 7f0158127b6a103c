//! Open Sound Control, apart from any one device.

pub(crate) mod arguments;
pub(crate) mod codec;
pub(crate) mod driver;
pub(crate) mod syntax;
#[cfg(test)]
mod tests;
