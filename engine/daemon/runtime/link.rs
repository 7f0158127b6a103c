//! The task that keeps one device connected.

use std::cell::Cell;
use std::rc::Rc;
use std::time::Duration;

use airlogic_core::units;
use airlogic_logic::DeviceId;
use tokio::sync::Notify;
use tokio::time::{sleep, sleep_until, timeout};

use super::connection::Ending;
use super::hub::SharedHub;
use super::socket::Socket;

const FIRST_RETRY: Duration = Duration::from_millis(100);
const LONGEST_RETRY: Duration = Duration::from_secs(5);
/// A connection that lasts this long was a success, and the next retry is quick again.
const STEADY: Duration = Duration::from_secs(5);
/// The system's own retries back off further than ours may.
const LONGEST_CONNECT: Duration = Duration::from_secs(5);
/// After this many reads in a row, other devices and the timers get their turn.
const READS_PER_TURN: u32 = 8;

/// What the hub and a link's task share.
pub struct Handle {
    /// A reload may renumber the device.
    pub device: Cell<DeviceId>,
    /// Tells the task to ask for a new [`Plan`].
    pub nudge: Notify,
}

/// What a connected link waits for.
pub struct Plan {
    pub may_read: bool,
    pub has_backlog: bool,
    pub deadline: airlogic_core::Moment,
}

/// Starts a task for each device that has none.
pub fn start_missing(hub: &SharedHub) {
    hub.borrow_mut()
        .start_links(|handle| tokio::task::spawn_local(maintain(Rc::clone(hub), handle)).abort_handle());
}

async fn maintain(hub: SharedHub, handle: Rc<Handle>) {
    let clock = hub.borrow().clock;
    let (mut pause, mut failures) = (FIRST_RETRY, 0_usize);
    loop {
        let (ending, lasted) = match connect(&hub, &handle, failures).await {
            Ok(socket) => {
                let opened = clock.mono();
                let ending = serve(&hub, &handle, &socket).await;
                socket.abandon();
                (ending, clock.mono().since(opened))
            }
            Err(why) => (why.into(), Duration::ZERO),
        };
        let was_online = hub.borrow_mut().disconnect(handle.device.get(), ending);
        failures = failures.wrapping_add(usize::from(!was_online));
        if was_online && lasted >= STEADY {
            pause = FIRST_RETRY;
        }
        // Jitter, so that a rack which comes back is not called by everyone at once.
        sleep(pause.mul_f64(0.5 + fastrand::f64() / 2.0)).await;
        pause = (pause * 2).min(LONGEST_RETRY);
    }
}

async fn connect(hub: &SharedHub, handle: &Handle, attempt: usize) -> Result<Rc<Socket>, String> {
    let (session, transport, patience) = hub.borrow().prepare_connection(handle.device.get())?;
    let limit = patience.min(LONGEST_CONNECT);
    let socket = match timeout(limit, Socket::open(&transport, attempt, patience)).await {
        Ok(Ok(socket)) => Rc::new(socket),
        Ok(Err(error)) => return Err(format!("cannot reach {transport}: {error}")),
        Err(_) => {
            return Err(format!("cannot reach {transport}: no answer for {}", units::show_duration(limit)));
        }
    };
    hub.borrow_mut().connect(handle.device.get(), session, Rc::clone(&socket));
    Ok(socket)
}

async fn serve(hub: &SharedHub, handle: &Handle, socket: &Socket) -> Ending {
    let clock = hub.borrow().clock;
    let mut timer = std::pin::pin!(sleep_until(clock.instant(clock.mono())));
    let mut reads = 0;
    loop {
        let plan = match hub.borrow_mut().attend(handle.device.get()) {
            Ok(plan) => plan,
            Err(ending) => return ending,
        };
        // The deadline moves later with every read. An early waking is cheaper than moving the timer.
        let deadline = clock.instant(plan.deadline);
        if timer.is_elapsed() || deadline < timer.deadline() {
            timer.as_mut().reset(deadline);
        }
        // Here, so that what arrives meanwhile is read before anything is found overdue.
        if reads >= READS_PER_TURN {
            reads = 0;
            tokio::task::yield_now().await;
        }
        // As a part of the wait, so that the commands have left before the other waits are cleared away.
        let receive = async {
            socket.readable().await.ok();
            hub.borrow_mut().receive(handle.device.get())
        };
        tokio::select! {
            biased;
            is_flooded = receive, if plan.may_read => reads = if is_flooded { READS_PER_TURN } else { reads + 1 },
            _ = socket.writable(), if plan.has_backlog => {}
            () = handle.nudge.notified() => {}
            () = &mut timer => {}
        }
    }
}
