// The parts of the API's answers that the page uses. Only the type checker reads this file.

/**
 * @typedef {boolean | number | string | object | null} Value
 * @typedef {{ point: string, value: Value }} PointValue
 * @typedef {PointValue & { depth: number, unknown_because: string | null }} Term
 * @typedef {{ role: string, expression: string, value: Value, error: string | null, terms: Term[] }} Condition
 * @typedef {{ what: string, seconds: number, of_seconds: number | null }} Countdown
 * @typedef {PointValue & { held_by: string | null }} HeldPoint
 * @typedef {{ name: string, failing: boolean | null, latched: boolean, fails_when: Condition | null }} Source
 * @typedef {{ kind: string, subject: string, text: string, since: string }} Alarm
 * @typedef {{ ok: boolean, time: string, summary: string, diagnostics: string }} Reload
 * @typedef {{ name: string, role: "holder" | "standby" | "alone", address: string | null }} Peer
 * @typedef {Peer & { group: string, has_quorum: boolean, others: Peer[], warnings: string[] }} Group
 * @typedef {{ pins: PointValue[], meters: PointValue[] }} FrontPanel
 * @typedef {{ time: string, why: string }} Occasion
 * @typedef {{ time: string, rule: string, slot: string | null, what: string }} Upcoming
 * @typedef {{ id: number, time: string, kind: string, point: string | null, value: Value, text: string }} Entry
 * @typedef {{ entries: Entry[], next: number | null }} Page
 * @typedef {Entry & { place: string | null }} Link
 * @typedef {{ rule: string, place: string, priority: number, wants: Value, waits_because: string | null }} Claim
 * @typedef {(RuleWhy | PointWhy) & { chain: Link[], chain_error: string | null }} Why
 */

/**
 * @typedef {object} Status
 * @property {string} time
 * @property {string | null} timezone
 * @property {string} version
 * @property {boolean} acting
 * @property {"live" | "simulated" | "dry_run"} mode
 * @property {boolean} may_write
 * @property {Alarm[]} alarms
 * @property {Chain[]} failovers
 * @property {Device[]} devices
 * @property {Reload | null} reload
 * @property {Group | null} standby
 */

/**
 * @typedef {object} Chain
 * @property {string} rule
 * @property {string | null} about
 * @property {boolean} active
 * @property {string | null} state
 * @property {string | null} source
 * @property {boolean} chosen
 * @property {boolean} switching
 * @property {Countdown | null} countdown
 * @property {HeldPoint[]} switches
 * @property {Source[]} sources
 */

/**
 * @typedef {object} Device
 * @property {string} device
 * @property {string} driver
 * @property {boolean | null} online
 * @property {string | null} since
 * @property {string | null} outage
 */

/**
 * @typedef {object} Rule
 * @property {string} rule
 * @property {string} kind
 * @property {string | null} about
 * @property {string} place
 * @property {boolean} enabled
 * @property {boolean} suspended
 * @property {boolean} active
 * @property {Occasion | null} last_fired
 * @property {Occasion | null} last_skipped
 */

/**
 * @typedef {Rule & { subject: "rule", summary: string, blocked: string | null, conditions: Condition[],
 *   countdowns: Countdown[], holds: HeldPoint[] }} RuleWhy
 */

/**
 * @typedef {object} PointWhy
 * @property {"point"} subject
 * @property {string} point
 * @property {Value} value
 * @property {string | null} unknown_because
 * @property {string | null} changed
 * @property {string | null} last_writer
 * @property {Value} awaited
 * @property {Condition | null} definition
 * @property {Claim[]} holders
 * @property {{ rule: string, place: string }[]} writers
 * @property {string[]} readers
 */

export {};
