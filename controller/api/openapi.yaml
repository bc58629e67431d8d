openapi: 3.1.0
info:
  title: Spantree
  version: "1"
  description: >-
    The HTTP API of a Spantree controller, or of `spantree simulate --web`. Reading needs no token.
    Any route answers 403 to a Host or Origin header that is not the server's, 411 to a chunked
    body and 413 to a body over 64 KiB. Later versions may add keys.
servers:
  - url: http://127.0.0.1:8780
paths:
  /:
    get:
      summary: The page
      responses:
        "200": {description: HTML, content: {text/html: {}}}
  /metrics:
    get:
      summary: Prometheus metrics
      responses:
        "200": {description: The text format, content: {text/plain: {}}}
  /api/openapi.json:
    get:
      summary: This description
      responses:
        "200":
          description: An OpenAPI document
          content: {application/json: {schema: {type: object, required: [openapi, paths]}}}
  /api/status:
    get:
      summary: A summary that is cheap to poll
      responses:
        "200":
          description: The summary
          content: {application/json: {schema: {$ref: "#/components/schemas/Status"}}}
  /api/state:
    get:
      summary: Every bridge, tree, port and link, as `spantree show --json` prints them
      parameters:
        - {name: bridge, in: query, description: Only this one, schema: {type: string}, example: s1}
      responses:
        "200":
          description: The state
          content: {application/json: {schema: {$ref: "#/components/schemas/State"}}}
        "404": {$ref: "#/components/responses/Unknown"}
  /api/events:
    get:
      summary: The latest events, oldest first
      parameters:
        - name: limit
          in: query
          schema: {type: integer, minimum: 1, maximum: 1000, default: 200}
          example: 50
      responses:
        "200":
          description: The events
          content:
            application/json:
              schema:
                type: object
                required: [events]
                properties:
                  events: {type: array, items: {$ref: "#/components/schemas/Event"}}
        "400": {$ref: "#/components/responses/Invalid"}
  /api/explain:
    get:
      summary: Why a port has its role and state, or why a bridge is or is not root
      parameters:
        - {$ref: "#/components/parameters/bridge"}
        - {name: port, in: query, schema: {$ref: "#/components/schemas/PortNumber"}, example: 1}
        - name: interface
          in: query
          description: The port by its name, such as g0/0/1, in place of its number
          example: g0/0/1
          schema: {type: string}
        - {$ref: "#/components/parameters/tree"}
      responses:
        "200": {$ref: "#/components/responses/Sentences"}
        "400": {$ref: "#/components/responses/Invalid"}
        "404": {$ref: "#/components/responses/Unknown"}
  /api/path:
    get:
      summary: The way that frames take between two places
      parameters:
        - name: from
          in: query
          required: true
          description: A host of the network file, a bridge, or BRIDGE:PORT
          schema: {type: string}
          example: s2
        - {name: to, in: query, required: true, schema: {type: string}, example: s3}
        - name: vlan
          in: query
          description: By default the native VLAN of the first host or port
          schema: {$ref: "#/components/schemas/Vlan"}
          example: 1
      responses:
        "200":
          description: The way in sentences, and its ports; none where there is no way
          content:
            application/json:
              schema:
                type: object
                required: [sentences, ports]
                properties:
                  sentences: {type: array, items: {type: string}}
                  ports: {type: array, items: {type: string, description: "BRIDGE:PORT"}}
                  follows:
                    description: The drawing in which a way from a host or port is open
                    type: object
                    properties:
                      tree: {type: integer}
                      vlan: {$ref: "#/components/schemas/Vlan"}
        "400": {$ref: "#/components/responses/Invalid"}
        "404": {$ref: "#/components/responses/Unknown"}
  /api/bpdus:
    get:
      summary: The last BPDU that a port sent, and the last that it received
      parameters:
        - {$ref: "#/components/parameters/bridge"}
        - name: port
          in: query
          required: true
          schema: {$ref: "#/components/schemas/PortNumber"}
          example: 1
        - {$ref: "#/components/parameters/tree"}
      responses:
        "200":
          description: Each as pairs of field and value, or null
          content:
            application/json:
              schema:
                type: object
                required: [sent, received]
                properties:
                  sent: {$ref: "#/components/schemas/Fields"}
                  received: {$ref: "#/components/schemas/Fields"}
        "400": {$ref: "#/components/responses/Invalid"}
        "404": {$ref: "#/components/responses/Unknown"}
  /api/drawing:
    get:
      summary: One tree, laid out for the page
      parameters:
        - {$ref: "#/components/parameters/tree"}
        - name: vlan
          in: query
          description: Whichever tree serves this VLAN; it overrides `tree`
          schema: {$ref: "#/components/schemas/Vlan"}
          example: 1
      responses:
        "200":
          description: Shapes with their coordinates. What each holds changes with the page.
          content:
            application/json:
              schema:
                type: object
                required: [title, choices, nodes, ports, lines]
                properties:
                  title: {type: string}
                  choices: {type: array}
                  nodes: {type: array}
                  ports: {type: array}
                  lines: {type: array}
        "400": {$ref: "#/components/responses/Invalid"}
        "404": {$ref: "#/components/responses/Unknown"}
  /api/config:
    get:
      summary: The running configuration, in the keys of the network file
      responses:
        "200": {$ref: "#/components/responses/Keys"}
  /api/ovsdb:
    get:
      summary: The bridges that the controller has found in Open vSwitch's databases
      responses:
        "200":
          description: Their datapath IDs, whether they have connected or not
          content:
            application/json:
              schema:
                type: object
                required: [dpids]
                properties: {dpids: {type: array, items: {type: integer}}}
  /api/bridges/{name}/config:
    patch:
      summary: Change one bridge's keys, whole or not at all; null removes a key
      security: [token: []]
      parameters: [$ref: "#/components/parameters/name"]
      requestBody:
        required: true
        content:
          application/json: {schema: {type: object}, example: {priority: 4096}}
          application/merge-patch+json: {schema: {type: object}}
      responses:
        "200": {$ref: "#/components/responses/Keys"}
        "400": {$ref: "#/components/responses/Invalid"}
        "401": {$ref: "#/components/responses/NoToken"}
        "404": {$ref: "#/components/responses/Unknown"}
        "415": {$ref: "#/components/responses/NotJson"}
  /api/bridges/{name}/command:
    post:
      summary: Run one vendor command line. Only a line that changes something needs the token.
      security: [{}, token: []]
      parameters: [$ref: "#/components/parameters/name"]
      requestBody: {$ref: "#/components/requestBodies/Line"}
      responses:
        "200":
          description: The reply. A wrong command is answered here too, with `ok` false.
          content:
            application/json:
              schema:
                type: object
                required: [output, prompt, context, ok]
                properties:
                  output: {type: string}
                  prompt: {type: string}
                  context: {description: To be sent with the next line}
                  ok: {type: boolean}
        "400": {$ref: "#/components/responses/Invalid"}
        "401": {$ref: "#/components/responses/NoToken"}
        "404": {$ref: "#/components/responses/Unknown"}
        "415": {$ref: "#/components/responses/NotJson"}
  /api/bridges/{name}/complete:
    post:
      summary: The words that can continue a command line
      parameters: [$ref: "#/components/parameters/name"]
      requestBody: {$ref: "#/components/requestBodies/Line"}
      responses:
        "200":
          description: Pairs of word and help
          content:
            application/json:
              schema:
                type: object
                required: [completions]
                properties:
                  completions: {type: array, items: {$ref: "#/components/schemas/Pair"}}
        "400": {$ref: "#/components/responses/Invalid"}
        "404": {$ref: "#/components/responses/Unknown"}
        "415": {$ref: "#/components/responses/NotJson"}
  /api/reload:
    post:
      summary: Read the network file again and apply it, whole or not at all
      security: [token: []]
      responses:
        "200": {$ref: "#/components/responses/Message"}
        "400": {$ref: "#/components/responses/Invalid"}
        "401": {$ref: "#/components/responses/NoToken"}
  /api/save:
    post:
      summary: Write the running configuration to the network file
      security: [token: []]
      responses:
        "200": {$ref: "#/components/responses/Message"}
        "400": {$ref: "#/components/responses/Invalid"}
        "401": {$ref: "#/components/responses/NoToken"}
  /api/link:
    put:
      summary: Cut or restore a link, in a lab or the simulator
      security: [token: []]
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: "#/components/schemas/LinkChange"}
            example: {end: "s1:1", up: false}
      responses:
        "200":
          description: Done
          content: {application/json: {schema: {$ref: "#/components/schemas/LinkChange"}}}
        "400": {$ref: "#/components/responses/Invalid"}
        "401": {$ref: "#/components/responses/NoToken"}
        "404": {$ref: "#/components/responses/Unknown"}
        "409": {$ref: "#/components/responses/NotHere"}
        "415": {$ref: "#/components/responses/NotJson"}
        "502":
          description: The lab does not answer
          content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}
  /api/power:
    put:
      summary: Switch a bridge off or on, in a lab or the simulator
      security: [token: []]
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: "#/components/schemas/PowerChange"}
            example: {bridge: s3, "on": false}
      responses:
        "200":
          description: Done
          content: {application/json: {schema: {$ref: "#/components/schemas/PowerChange"}}}
        "400": {$ref: "#/components/responses/Invalid"}
        "401": {$ref: "#/components/responses/NoToken"}
        "404": {$ref: "#/components/responses/Unknown"}
        "409": {$ref: "#/components/responses/NotHere"}
        "415": {$ref: "#/components/responses/NotJson"}
        "502":
          description: The lab does not answer
          content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}
  /api/moment:
    get:
      summary: The BPDUs that have just crossed in the simulator, and the timers that run
      parameters:
        - {$ref: "#/components/parameters/tree"}
        - {name: vlan, in: query, schema: {$ref: "#/components/schemas/Vlan"}, example: 1}
        - name: bridge
          in: query
          description: Where there are too many to list, this bridge's come first
          schema: {type: string}
          example: s2
      responses:
        "200":
          description: For the page; the keys change with it
          content: {application/json: {schema: {type: object}}}
        "400": {$ref: "#/components/responses/Invalid"}
        "404": {$ref: "#/components/responses/Unknown"}
        "409": {$ref: "#/components/responses/NotHere"}
  /api/playback:
    post:
      summary: Play or pause the simulator's time, or move through it
      security: [token: []]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [action]
              properties:
                action:
                  enum: [play, pause, step, forward, back, seek, reset]
                  description: >-
                    `step` runs to the next event. `forward` and `back` also stop where BPDUs
                    arrive. `reset` returns to power-on, and forgets every change
                time: {type: number, minimum: 0, description: For `seek`; at most the time line's end}
                look_ahead: {type: boolean, description: For `reset`; replaces `accelerate`}
                speed: {type: number, minimum: 0.1, maximum: 100}
            example: {action: step, speed: 5}
      responses:
        "200":
          description: The clock now
          content: {application/json: {schema: {$ref: "#/components/schemas/Playback"}}}
        "400": {$ref: "#/components/responses/Invalid"}
        "401": {$ref: "#/components/responses/NoToken"}
        "409": {$ref: "#/components/responses/NotHere"}
        "415": {$ref: "#/components/responses/NotJson"}
components:
  securitySchemes:
    token:
      type: http
      scheme: bearer
      description: The contents of /tmp/spantree-PORT-INSTANCE.token; /api/status gives INSTANCE
  parameters:
    name: {name: name, in: path, required: true, schema: {type: string}, example: s1}
    bridge: {name: bridge, in: query, required: true, schema: {type: string}, example: s2}
    tree:
      name: tree
      in: query
      description: An MSTI or, in pvst mode, a VLAN; by default the common tree
      schema: {type: integer, minimum: 0, maximum: 4094}
      example: 0
  requestBodies:
    Line:
      required: true
      content:
        application/json:
          schema:
            type: object
            required: [line]
            properties:
              line: {type: string}
              context: {description: "From the previous reply; null or absent at first"}
          example: {line: display stp brief}
  responses:
    Sentences:
      description: Plain sentences, for people to read
      content:
        application/json:
          schema:
            type: object
            required: [sentences]
            properties:
              sentences: {type: array, items: {type: string}}
    Message:
      description: What was done
      content:
        application/json:
          schema: {type: object, required: [message], properties: {message: {type: string}}}
    Keys:
      description: Keys of the network file
      content: {application/json: {schema: {type: object}}}
    Invalid:
      description: A wrong value; nothing has changed
      content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}
    NoToken:
      description: The token is missing or wrong
      content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}
    Unknown:
      description: No such bridge, port, tree or host
      content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}
    NotHere:
      description: This server has no lab or simulator behind it
      content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}
    NotJson:
      description: The Content-Type is not JSON
      content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}
  schemas:
    Error: {type: object, required: [error], properties: {error: {type: string}}}
    PortNumber: {type: integer, minimum: 1, maximum: 65534}
    Vlan: {type: integer, minimum: 1, maximum: 4094}
    BridgeId: {type: string, pattern: "^[0-9]+\\.([0-9a-f]{2}:){5}[0-9a-f]{2}$"}
    Pair: {type: array, minItems: 2, maxItems: 2, items: {type: string}}
    Fields: {type: [array, "null"], items: {$ref: "#/components/schemas/Pair"}}
    LinkChange:
      type: object
      required: [end, up]
      properties:
        end: {type: string, description: "BRIDGE:PORT"}
        up: {type: boolean}
    Playback:
      type: object
      required: [playing, speed]
      properties:
        playing: {type: boolean}
        speed: {type: number}
        step: {type: integer, description: How many lie behind. This and the rest only in the status}
        end: {type: number, description: Of the time line}
        look_ahead: {type: boolean}
        marks:
          type: array
          description: What is done to the network, before or after now
          items: {type: object, properties: {time: {type: number}, text: {type: string}}}
    PowerChange:
      type: object
      required: [bridge, "on"]
      properties:
        bridge: {type: string}
        "on": {type: boolean}
    Faults:
      type: array
      description: While there is one, the network is not known to be healthy
      items: {type: string}
    Status:
      type: object
      required: [instance, version, time, converged, bridges, can_cut, playback]
      properties:
        instance: {type: string, description: Differs for each run of the server}
        version: {type: integer, description: Grows with each event and each change}
        time: {type: number, description: Seconds on the clock that events use}
        converged: {type: boolean}
        bridges: {type: integer}
        role: {enum: [active, standby]}
        faults: {$ref: "#/components/schemas/Faults"}
        can_cut: {type: boolean}
        playback: {oneOf: [$ref: "#/components/schemas/Playback", type: "null"]}
    Event:
      type: object
      required: [time, kind, bridge, text]
      properties:
        time: {type: number}
        kind:
          enum: [switch, link, port, root, new-root, topology-change, guard, guard-cleared,
                 protocol, warning, fault, fault-cleared, loop, loop-cleared, note, converged,
                 failure]
        bridge: {type: string, description: Empty where it concerns the whole network}
        text: {type: string}
        tree: {type: [integer, "null"]}
        port: {type: [integer, "null"]}
        role: {type: [string, "null"]}
        state: {type: [string, "null"]}
        detail: {type: [string, "null"]}
    State:
      type: object
      required: [time, converged, bridges, links, warnings]
      properties:
        time: {type: number}
        converged: {type: boolean}
        bridges: {type: object, additionalProperties: {$ref: "#/components/schemas/Bridge"}}
        links:
          type: array
          items:
            type: object
            required: [ends, status]
            properties:
              ends: {type: array, items: {type: string, description: "BRIDGE:PORT"}}
              names: {type: array, items: {type: string, description: "BRIDGE:LABEL"}}
              status: {enum: [up, down, broken]}
        warnings: {type: array, items: {type: string}}
        faults: {$ref: "#/components/schemas/Faults"}
        loops:
          type: array
          items: {type: array, items: {type: string, description: "BRIDGE:PORT"}}
        role: {enum: [active, standby]}
        notes: {type: array, items: {type: string}, description: Such as which app forwards}
    Bridge:
      type: object
      required: [dpid, mac, mode, connected, region, trees, ports]
      properties:
        dpid: {type: integer}
        mac: {type: string}
        mode: {enum: [stp, rstp, mstp, pvst]}
        vendor: {type: [string, "null"]}
        connected: {type: boolean}
        region:
          type: [object, "null"]
          required: [name, revision, digest]
          properties:
            name: {type: string}
            revision: {type: integer}
            digest: {type: string}
        trees:
          type: object
          description: By MSTI, "0" being the common tree; in pvst mode, by VLAN
          additionalProperties: {$ref: "#/components/schemas/Tree"}
        ports: {type: object, additionalProperties: {$ref: "#/components/schemas/Port"}}
    Tree:
      type: object
      required: [bridge_id, root, root_port, root_path_cost, ports]
      properties:
        bridge_id: {$ref: "#/components/schemas/BridgeId"}
        root: {$ref: "#/components/schemas/BridgeId"}
        root_port: {type: [integer, "null"]}
        root_path_cost: {type: integer, description: External plus internal}
        regional_root: {$ref: "#/components/schemas/BridgeId"}
        external_cost: {type: integer}
        internal_cost: {type: integer}
        vlans: {type: string, examples: ["10-19,30"]}
        timers:
          type: object
          description: In seconds, as in force
          properties:
            hello: {type: integer}
            forward_delay: {type: integer}
            max_age: {type: integer}
        topology_change: {type: boolean}
        topology_changes: {type: integer}
        ports: {type: object, additionalProperties: {$ref: "#/components/schemas/TreePort"}}
    TreePort:
      type: object
      required: [role, state]
      properties:
        role: {enum: [root, designated, alternate, backup, master, disabled]}
        state: {enum: [discarding, learning, forwarding, disabled, blocking, listening]}
        cost: {type: integer}
        port_id: {type: string, examples: ["128.2"]}
        designated_bridge: {$ref: "#/components/schemas/BridgeId"}
        designated_port: {type: string}
        held_by: {type: [string, "null"], description: "A guard, or `interlock`"}
    Port:
      type: object
      required: [name, up]
      properties:
        name: {type: string}
        up: {type: boolean}
        stp: {type: boolean, description: False where spanning tree is off}
        edge: {type: boolean}
        point_to_point: {type: boolean}
        boundary: {type: boolean}
        foreign: {type: boolean, description: A bridge that is not this controller's was heard}
        protocol: {enum: [stp, rstp, mstp, mstp-legacy, pvst]}
        protection: {type: array, items: {type: string}}
        restrained_by: {type: array, items: {enum: [tc-protection, tc-restriction]}}
        label: {type: string, description: "The configured name, or else the number"}
        members: {type: array, items: {type: integer}}
        counters: {type: object, additionalProperties: {type: integer}}
