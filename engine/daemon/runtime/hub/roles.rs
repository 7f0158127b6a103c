//! What becomes of the engine and its connections when it takes over or stands down.

use std::rc::Rc;

use airlogic_logic::{Engine, Happening, Lifecycle, Now, Saved};
use tokio::sync::Notify;

use super::Hub;
use super::links::connection;
use crate::runtime::connection::Connection;

impl Hub {
    /// Its sessions only listen, and exclusive devices have none.
    pub fn is_standby(&self) -> bool {
        self.is_standby
    }

    /// For an engine that has not been started, before any link has.
    pub fn begin_as_standby(&mut self, saved: &Saved) {
        self.is_standby = true;
        self.fence.close();
        self.operate(|engine, now| engine.follow_holder(now, saved));
        self.history.take_snapshot(&mut self.engine, self.clock.now());
    }

    /// Starts to act, on the connections that it has. With `sharing`, see [`Hub::change_sharing`].
    pub fn take_over(&mut self, saved: Saved, news: String, sharing: Option<Rc<Notify>>) {
        let now = self.clock.now();
        self.is_standby = false;
        for (device, _) in self.engine.station().units() {
            // One that is still connecting has a session that only listens, so it starts again.
            self.links[device].take_if(|link| link.connection.is_none());
            if let Some(connection) = connection(&mut self.links, device) {
                connection.fence = Some(self.fence.clone());
                connection.session.take_over();
                self.outputs.rewatch.push(device);
            }
        }
        self.hand_out_commands(now);
        self.engine.note(now, Happening::Lifecycle { stage: Lifecycle::Start, text: news });
        self.engine.share_state(now, sharing.is_some());
        self.store.share(sharing);
        self.engine.start(now, saved);
        self.carry_out(now, None);
        self.history.take_snapshot(&mut self.engine, now);
    }

    /// With `sharing`, state counts as stored only when whoever that wakes has committed it.
    pub fn change_sharing(&mut self, sharing: Option<Rc<Notify>>, news: &str) {
        let is_shared = sharing.is_some();
        if is_shared != self.store.is_shared() {
            self.store.share(sharing);
            self.operate(|engine, now| {
                engine.note(now, Happening::Log { origin: "engine".into(), text: news.into() });
                engine.share_state(now, is_shared);
            });
        }
    }

    /// Stops acting, and releases the pulses if the fence is still open.
    pub fn stand_down(&mut self, why: &str) {
        self.operate(|engine, now| stand_down(engine, now, why));
    }

    /// Comes before the engine is given anything to react to, since the process may have been paused.
    pub(super) fn mind_fence(&mut self, now: Now) {
        if !self.fence.is_open() {
            stand_down(&mut self.engine, now, "its lease has run out, and nothing more is sent");
        }
    }

    /// After [`Hub::stand_down`]: drops every connection, with whatever its session or socket would
    /// still send. Gives the state as it was left.
    pub fn stand_by(&mut self) -> Saved {
        self.fence.close();
        self.is_standby = true;
        self.held_back.clear();
        for link in self.links.iter_mut().filter_map(Option::take) {
            link.connection.iter().for_each(Connection::abandon);
        }
        self.store.save_regardless(&mut self.engine);
        let saved = self.operate(Engine::stand_by);
        self.history.take_snapshot(&mut self.engine, self.clock.now());
        saved
    }
}

fn stand_down(engine: &mut Engine, now: Now, why: &str) {
    if engine.is_acting() {
        engine.note(
            now,
            Happening::Lifecycle { stage: Lifecycle::Stop, text: format!("standing down: {why}") },
        );
        engine.stand_down(now);
    }
}
