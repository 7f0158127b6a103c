openapi: 3.1.0
info:
  title: airlogic
  version: "1"
  description: >
    A running engine. Later releases may add routes, and fields to answers. With no `http.token`, no
    token is needed. A read token may use only GET.
security: [{ token: [] }, {}]

paths:
  /api/status:
    get:
      summary: Alarms, failover chains and devices
      responses:
        "200": { description: The station now, content: { application/json: { schema: { $ref: "#/components/schemas/Status" } } } }
        default: &error { $ref: "#/components/responses/Error" }
  /api/points:
    get:
      summary: The points that rules or viewers use
      description: A point that a pattern first asks of its device appears once the device has reported it.
      parameters:
        - &patterns
          name: point
          in: query
          description: A name with `*` for any number, or the first parts of one. Up to 32.
          schema: { type: array, items: &text { type: string } }
      responses:
        "200":
          description: Their values
          content: { application/json: { schema: &points { type: array, items: { $ref: "#/components/schemas/Point" } } } }
        default: *error
  /api/points/{name}:
    get:
      summary: One point
      description: If no rule reads it, its device is asked and gets 2 s to answer.
      parameters: &name [{ name: name, in: path, required: true, schema: *text }]
      responses:
        "200": { description: Its value, content: &point { application/json: { schema: { $ref: "#/components/schemas/Point" } } } }
        default: *error
    put:
      summary: Write a point
      description: The answer comes once the state that the write changed is on disk.
      parameters: *name
      requestBody: &assignment
        required: true
        content:
          application/json:
            schema:
              type: object
              minProperties: 1
              maxProperties: 1
              additionalProperties: false
              properties:
                value: { description: "Any JSON value but null. Text is read as the point's type: `on`, `-6dB`, `off`." }
                typed: { type: string, description: "The same, but for a point with no type, `5` is a number and `on` is true." }
      responses:
        "200": { description: Done, content: *point }
        "202": { description: "Sent, but not confirmed by the device within 2 s", content: *point }
        default: *error
  /api/devices/{name}:
    get:
      summary: A device's GPIO pins and level meters
      description: The device is asked for them for the next minute. The first answer may lack some.
      parameters: *name
      responses:
        "200":
          description: Their values
          content:
            application/json:
              schema: { type: object, required: [pins, meters], properties: { pins: *points, meters: *points } }
        default: *error
  /api/rules:
    get:
      summary: Every rule
      responses:
        "200":
          description: In the order of the files
          content: { application/json: { schema: { type: array, items: { $ref: "#/components/schemas/Rule" } } } }
        default: *error
  /api/rules/{name}/fire:
    post:
      summary: Run a rule's actions, or apply a schedule's slot in force
      parameters: *name
      responses: &rule
        "200": { description: Done, content: { application/json: { schema: { $ref: "#/components/schemas/Rule" } } } }
        default: *error
  /api/rules/{name}/reset:
    post:
      summary: Hand a failover back to automatic
      parameters: *name
      responses: *rule
  /api/upcoming:
    get:
      summary: The coming timed actions of the rules that are active
      parameters: [{ name: limit, in: query, schema: { type: integer, default: 20, minimum: 1, maximum: 500 } }]
      responses:
        "200":
          description: The soonest first
          content: { application/json: { schema: { type: array, items: { $ref: "#/components/schemas/Upcoming" } } } }
        default: *error
  /api/why/{name}:
    get:
      summary: Explain a rule or a point
      parameters: *name
      responses:
        "200": { description: The explanation, content: { application/json: { schema: { $ref: "#/components/schemas/Why" } } } }
        default: *error
  /api/history:
    get:
      summary: Search the history
      parameters:
        - { name: since, in: query, schema: *text, description: "`2h`, `06:00`, `2027-03-01 06:00` or RFC 3339" }
        - { name: until, in: query, schema: *text }
        - { name: point, in: query, schema: *text, description: "A name or its first parts; `*` stands for anything" }
        - { name: rule, in: query, schema: *text, description: "`*` stands for anything" }
        - { name: kind, in: query, schema: *text, description: "Kinds of entry, as in `fired,skipped`; or `-change,-event` for all but those" }
        - { name: text, in: query, schema: *text, description: "Part of the text, in either case" }
        - { name: before, in: query, schema: &integer { type: integer }, description: The `next` of the last page }
        - { name: limit, in: query, schema: { type: integer, default: 100, minimum: 1, maximum: 1000 } }
      responses:
        "200":
          description: The newest first
          content:
            application/json:
              schema:
                type: object
                required: [entries, next]
                properties:
                  entries: { type: array, items: { $ref: "#/components/schemas/Entry" } }
                  next: &integer_or_null { type: [integer, "null"] }
        default: *error
  /api/history/{id}:
    get:
      summary: An entry and what led to it
      parameters: [{ name: id, in: path, required: true, schema: *integer }]
      responses:
        "200": { description: The chain, content: { application/json: { schema: { $ref: "#/components/schemas/Chain" } } } }
        default: *error
  /api/events:
    get:
      summary: What happens, as server-sent events
      description: >
        `record` has an Entry; with patterns, only those about their points. `value` has a Point: the present
        values for the patterns come first, and again after each `gap`, which means that records were missed.
        A meter that no rule uses has no records, and comes as a `value`. `alive` has the engine's `time`, every second.
      parameters: [*patterns]
      responses:
        "200": { description: A stream, content: { text/event-stream: { schema: *text } } }
        default: *error
  /api/reload:
    post:
      summary: Read the station's files now
      responses:
        "200": { description: They are in force, content: &reload { application/json: { schema: { $ref: "#/components/schemas/Reload" } } } }
        "422": { description: "They were refused, and the old rules go on", content: *reload }
        default: *error
  /api/handover:
    post:
      summary: Have the holder of a group's lease pass it to a standby
      responses:
        "200": { description: Another engine has it, content: { application/json: { schema: { $ref: "#/components/schemas/Group" } } } }
        default: *error
  /api/simulator/{name}:
    put:
      summary: Change a point at a simulated device
      description: Only in `demo` and `run --simulate`. `DEVICE.online` pulls the cable and puts it back.
      parameters: *name
      requestBody: *assignment
      responses: { "204": { description: Done }, default: *error }
  /metrics:
    get:
      summary: Metrics for Prometheus
      responses:
        "200": { description: OpenMetrics text, content: { application/openmetrics-text: { schema: *text } } }
        default: *error
  /healthz:
    get:
      summary: Whether the engine's loop answers within 5 s
      security: []
      responses:
        "200":
          description: It does
          content: { application/json: { schema: { type: object, required: [ok], properties: { ok: &boolean { type: boolean } } } } }
        default: *error
  /api/openapi.json:
    get:
      summary: This description
      security: []
      responses: { "200": { description: OpenAPI 3.1, content: { application/json: { schema: {} } } } }

components:
  securitySchemes:
    token: { type: http, scheme: bearer }
  responses:
    Error:
      description: >
        400 a bad value or parameter; 401 no or a wrong token; 403 not allowed; 404 an unknown name; 409 refused
        in the station's present state; 413 too large; 429 too many viewers; 500 the history cannot be read;
        502 refused by the device; 503 the engine does not answer; 504 no standby took over; 507 done, but
        not stored.
      content: { application/json: { schema: { type: object, required: [error], properties: { error: *text } } } }
  schemas:
    Value: { description: 'Any JSON value. `null` is unknown, and `"off"` is minus infinity dB.' }
    Point:
      type: object
      required: [point, value]
      properties: { point: *text, value: &value { $ref: "#/components/schemas/Value" } }
    Status:
      type: object
      required: [time, timezone, acting, alarms, failovers, devices, rules, version, mode, may_write, reload, standby]
      properties:
        time: &time { type: string, format: date-time }
        timezone: &text_or_null { type: [string, "null"] }
        acting: *boolean
        alarms: { type: array, items: { $ref: "#/components/schemas/Alarm" }, description: The oldest first }
        failovers: { type: array, items: { $ref: "#/components/schemas/Failover" } }
        devices: { type: array, items: { $ref: "#/components/schemas/Device" } }
        rules: { type: integer, description: How many there are }
        version: *text
        mode: { enum: [live, simulated, dry_run] }
        may_write: { type: boolean, description: Whether this request's token may }
        reload: { oneOf: [{ $ref: "#/components/schemas/Reload" }, &none { type: "null" }], description: The last one }
        standby: { oneOf: [{ $ref: "#/components/schemas/Group" }, *none], description: "Null without `standby:`" }
    Group:
      description: This engine, and the others of its group
      allOf:
        - $ref: "#/components/schemas/Peer"
        - type: object
          required: [group, has_quorum, others, warnings]
          properties:
            group: *text
            has_quorum: *boolean
            others: { type: array, items: { $ref: "#/components/schemas/Peer" }, description: Empty without a quorum }
            warnings: { type: array, items: *text }
    Peer:
      type: object
      required: [name, role, address, version, rules, may_act_alone]
      properties:
        name: *text
        role: { enum: [holder, standby, alone] }
        address: *text_or_null
        version: *text
        rules: { type: string, description: The same for the same rules }
        may_act_alone: { type: boolean, description: "It has `without_quorum: act`" }
    Alarm:
      type: object
      required: [kind, subject, text, since]
      properties: { kind: *text, subject: *text, text: *text, since: *time }
    Device:
      type: object
      required: [device, driver, online, since, outage, skipped_messages]
      properties:
        device: *text
        driver: *text
        online: { type: [boolean, "null"], description: Null until the first attempt to reach it has ended }
        since: &time_or_null { type: [string, "null"], format: date-time }
        outage: { type: [string, "null"], description: Why it is offline }
        skipped_messages: { type: integer, description: How many of its messages were unreadable or too long }
    Failover:
      type: object
      required: [rule, about, active, state, source, chosen, switching, countdown, switches, sources]
      properties:
        rule: *text
        about: *text_or_null
        active: &active { type: boolean, description: "Enabled, not suspended, and within its `while`" }
        state: { enum: [normal, backup, latched, manual, no_source, null] }
        source: *text_or_null
        chosen: { type: boolean, description: "Chosen by hand or found at the first start, so it stays until it fails" }
        switching: { type: boolean, description: The device has not yet confirmed the source }
        countdown: { oneOf: [{ $ref: "#/components/schemas/Countdown" }, *none] }
        switches: &held { type: array, items: { $ref: "#/components/schemas/HeldPoint" } }
        sources:
          type: array
          description: The best first
          items:
            type: object
            required: [name, failing, latched, fails_when]
            properties:
              name: *text
              failing: { type: [boolean, "null"] }
              latched: *boolean
              fails_when: &condition_or_null { oneOf: [{ $ref: "#/components/schemas/Condition" }, *none] }
    HeldPoint:
      type: object
      required: [point, value, held_by]
      properties: { point: *text, value: *value, held_by: *text_or_null }
    Countdown:
      type: object
      required: [what, seconds, of_seconds]
      properties:
        what: { type: string, description: What the rule will do if nothing changes }
        seconds: { type: number }
        of_seconds: { type: [number, "null"], description: How long the whole count is }
    Condition:
      type: object
      required: [role, expression, value, error, terms]
      properties:
        role: { type: string, description: "What it is to its rule, such as `when` or `if`" }
        expression: *text
        value: *value
        error: *text_or_null
        terms:
          type: array
          description: The points that it reads. A signal is followed by what that reads, one deeper.
          items:
            type: object
            required: [point, value, depth, unknown_because]
            properties: { point: *text, value: *value, depth: *integer, unknown_because: *text_or_null }
    Rule:
      type: object
      required: [rule, kind, about, place, enabled, suspended, active, last_fired, last_skipped]
      properties:
        rule: *text
        kind: { enum: [when, changed, timed, every, on_request, keep, snake, failover, schedule] }
        about: *text_or_null
        place: &place { type: string, description: File and line }
        enabled: *boolean
        suspended: *boolean
        active: *active
        last_fired: &occasion { type: [object, "null"], required: [time, why], properties: { time: *time, why: *text } }
        last_skipped: *occasion
    Upcoming:
      type: object
      required: [time, rule, slot, what]
      properties: { time: *time, rule: *text, slot: *text_or_null, what: *text }
    Why:
      type: object
      required: [chain, chain_error]
      properties:
        chain: { $ref: "#/components/schemas/Chain", description: From the point's last change or the rule's last decision }
        chain_error: { type: [string, "null"], description: Why the history could not be read }
      oneOf: [{ $ref: "#/components/schemas/WhyRule" }, { $ref: "#/components/schemas/WhyPoint" }]
    WhyRule:
      allOf: [{ $ref: "#/components/schemas/Rule" }]
      required: [subject, summary, blocked, conditions, countdowns, holds]
      properties:
        subject: { enum: [rule] }
        summary: *text
        blocked: { type: [string, "null"], description: What would stop it if it were triggered now }
        conditions: { type: array, items: { $ref: "#/components/schemas/Condition" } }
        countdowns: { type: array, items: { $ref: "#/components/schemas/Countdown" } }
        holds: *held
    WhyPoint:
      allOf: [{ $ref: "#/components/schemas/Point" }]
      required: [subject, type, writable, unknown_because, changed, record, last_writer, awaited, definition, holders, writers, readers]
      properties:
        subject: { enum: [point] }
        type: *text
        writable: *boolean
        unknown_because: *text_or_null
        changed: *time_or_null
        record: { type: [integer, "null"], description: The id of that change in the history }
        last_writer: { type: [string, "null"], description: Who last wrote it through the engine }
        awaited: { $ref: "#/components/schemas/Value", description: A write that the device has still to take }
        definition: *condition_or_null
        holders:
          type: array
          description: The highest priority first. `waits_because` is null for the one that holds it.
          items:
            type: object
            required: [rule, place, priority, wants, waits_because]
            properties: { rule: *text, place: *place, priority: *integer, wants: *value, waits_because: *text_or_null }
        writers:
          type: array
          description: Up to 50 rules with an action that writes it
          items: { type: object, required: [rule, place], properties: { rule: *text, place: *place } }
        readers: { type: array, items: *text, description: "Up to 50 rules, signals and scripts that follow it" }
    Entry:
      type: object
      required: [id, cause, time, kind, point, rule, value, text]
      properties:
        id: *integer
        cause: *integer_or_null
        time: *time
        kind: { type: string, examples: [change, fired, skipped, write, operator, alarm] }
        point: *text_or_null
        rule: *text_or_null
        value: *value
        text: *text
    Chain:
      type: array
      description: An entry, its cause, the cause of that, and so on
      items:
        allOf: [{ $ref: "#/components/schemas/Entry" }]
        required: [place]
        properties: { place: { type: [string, "null"], description: Where its rule now stands in the files } }
    Reload:
      type: object
      required: [ok, time, summary, faults, diagnostics]
      properties:
        ok: *boolean
        time: *time
        summary: { type: string, description: "What is now running, or the first reason why not" }
        diagnostics: { type: string, description: The faults as `check` prints them }
        faults:
          type: array
          items:
            type: object
            required: [severity, message, file, line, column, help]
            properties:
              severity: { enum: [error, warning] }
              message: *text
              file: *text_or_null
              line: *integer_or_null
              column: *integer_or_null
              help: *text_or_null
