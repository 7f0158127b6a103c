use super::Key;
use crate::{Moment, Value};

/// One of a simulator's clients: a connection, or the address that datagrams come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ClientId(pub u64);

/// A simulated unit that speaks the wire protocol to any number of clients.
///
/// A new one has audio on every input, so that a station starts quietly against it.
pub trait Simulator: Send {
    /// A client connected, or sent its first datagram. A multicast group is one client.
    fn connect(&mut self, now: Moment, client: ClientId, out: &mut Replies);

    /// A client is gone.
    fn disconnect(&mut self, client: ClientId);

    /// Bytes arrived: any piece of a stream, or one whole datagram.
    fn receive(&mut self, now: Moment, client: ClientId, bytes: &[u8], out: &mut Replies);

    /// Someone at the unit changes a point: presses a button, moves a fader, changes the `level`
    /// of an input, or makes it `silent` or `clip` (which sets a level that will be detected so).
    /// The value fits the point's kind.
    fn operate(&mut self, now: Moment, key: Key, value: &Value, out: &mut Replies) -> Result<(), String>;

    /// What the unit's own panel would show for a point.
    fn read(&self, key: Key) -> Option<Value>;

    /// When [`Simulator::tick`] is next due.
    fn deadline(&self) -> Option<Moment>;

    /// Does what is due, leaving the deadline later than `now`. It may be called early.
    fn tick(&mut self, now: Moment, out: &mut Replies);
}

/// What a simulator has to say.
#[derive(Debug, Default)]
pub struct Replies {
    /// Pieces of stream, or datagrams, in order.
    pub messages: Vec<(ClientId, Vec<u8>)>,
    /// Connections to close, after their messages.
    pub hang_ups: Vec<ClientId>,
}

impl Replies {
    /// Sends bytes to one client.
    pub fn send(&mut self, client: ClientId, bytes: impl Into<Vec<u8>>) {
        self.messages.push((client, bytes.into()));
    }
}
