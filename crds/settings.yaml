apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: settings.sentinel.dev
  annotations:
    sentinel.dev/read-permission: settings.view
    sentinel.dev/write-permission: settings.modify
spec:
  group: sentinel.dev
  scope: Cluster
  names:
    kind: Settings
    listKind: SettingsList
    plural: settings
    singular: settings
  versions:
    - name: v1
      served: true
      storage: true
      subresources:
        status: {}
      additionalPrinterColumns:
        - { name: Default-Policy, type: string, jsonPath: .spec.defaultPolicy }
        - { name: Poll-Interval, type: string, jsonPath: .spec.pollInterval }
        - { name: Grace-Period, type: string, jsonPath: .spec.gracePeriod }
        - { name: Overridden, type: string, jsonPath: ".status.overrides[*].field" }
        - { name: Age, type: date, jsonPath: .metadata.creationTimestamp }
      schema:
        openAPIV3Schema:
          description: The settings of the installation. There is one, named default.
          type: object
          properties:
            apiVersion:
              description: Always sentinel.dev/v1.
              type: string
            kind:
              description: Always Settings.
              type: string
            metadata:
              type: object
            spec:
              description: The settings. An environment variable that is set overrides its field here.
              type: object
              default: {}
              properties:
                defaultPolicy:
                  description: The mode of a container that no label and no UpdatePolicy decides.
                  type: string
                  enum: [auto, manual, pinned]
                  default: manual
                pollInterval:
                  description: The time between registry checks of an image. At least 1s.
                  type: string
                  format: duration
                  default: 6h
                schedule:
                  description: A five-field cron expression for registry checks. It replaces the poll interval.
                  type: string
                  format: cron
                gracePeriod:
                  description: How long a replacement must stay up before the old container is removed.
                  type: string
                  format: duration
                  default: 30s
                healthTimeout:
                  description: How long a replacement's health check may take to first pass.
                  type: string
                  format: duration
                  default: 5m
                windows:
                  description: When updates may start, unless a policy says otherwise. Absent means at any time.
                  type: array
                  maxItems: 50
                  items:
                    type: string
                    format: maintenance-window
                timeZone:
                  description: The IANA time zone of schedules and windows. Absent means the server's own.
                  type: string
                  format: time-zone
                imageCleanup:
                  description: Removes superseded images, except the one that a rollback needs.
                  type: boolean
                  default: true
                hooks:
                  description: Runs hooks that are given in container labels. Off by default, since an image can carry labels.
                  type: boolean
                  default: false
                webhookEnabled:
                  description: Accepts POST /api/webhook from those who have its secret, which "sentinelctl webhook rotate" makes.
                  type: boolean
                cluster:
                  description: Lets agents on other machines connect to the cluster port. Absent means off. Only an admin may change it.
                  type: boolean
                advertise:
                  description:
                    Further names and IP addresses by which agents reach the server. They go into its certificate. Join
                    commands carry the first, or with SENTINEL_REDIS_URL all of them, so list each replica. Add a port where
                    it is not the cluster port.
                  type: array
                  maxItems: 100
                  items:
                    type: string
                    format: address
                smtp:
                  description: The mail server for invitations, password resets and sign-in codes. Only an admin may change it.
                  type: object
                  required: [host, from]
                  properties:
                    host:
                      description: Its name or address.
                      type: string
                      format: host
                    port:
                      description: Its port. Absent means 465 with TLS, 587 with StartTLS and 25 with None.
                      type: integer
                      minimum: 1
                      maximum: 65535
                    security:
                      description: TLS from the first byte, a StartTLS that must succeed, or None.
                      type: string
                      enum: [TLS, StartTLS, None]
                      default: StartTLS
                    from:
                      description: The sender's address.
                      type: string
                      format: email
                    ca:
                      description: PEM certificates to trust for it, besides the usual ones.
                      type: string
                      format: pem-certificates
                    secretRef:
                      description: The login.
                      type: object
                      required: [name]
                      properties:
                        name:
                          description: A Secret with the keys username and password.
                          type: string
                          format: object-name
                signUp:
                  description: Lets people create their own accounts. Absent means off. It needs smtp, and only an admin may change it.
                  type: object
                  required: [domains]
                  properties:
                    domains:
                      description: The domains whose email addresses may sign up. Subdomains are not included.
                      type: array
                      maxItems: 100
                      items:
                        type: string
                        format: host
                    role:
                      description: The role of those who do.
                      type: string
                      enum: [operator, viewer]
                      default: viewer
                jwt:
                  description: The JWTs of GET /api/auth/token. Only an admin may change this.
                  type: object
                  default: {}
                  properties:
                    algorithm:
                      description: What signs them. EdDSA uses Ed25519. A change rotates the key at once.
                      type: string
                      enum: [EdDSA, ES256, ES512, RS256, PS256]
                      default: EdDSA
                    lifetime:
                      description: How long one lasts, from 1s to 24h.
                      type: string
                      format: duration
                      default: 15m
                    issuer:
                      description: The iss claim. Defaults to SENTINEL_PUBLIC_URL, or else to the server's local address.
                      type: string
                      minLength: 1
                      maxLength: 255
                    audience:
                      description: The aud claim. Defaults as the issuer does.
                      type: string
                      minLength: 1
                      maxLength: 255
                    subject:
                      description: What the sub claim holds. With id, that is the name of the User object.
                      type: string
                      enum: [id, uid, username]
                      default: id
                    claims:
                      description: The claims that describe the user.
                      type: array
                      default: [username, name, email, role, permissions]
                      items:
                        type: string
                        enum: [username, name, email, role, groups, permissions]
                    rotationInterval:
                      description: How long a key signs. At least 1s.
                      type: string
                      format: duration
                      default: 30d
                    gracePeriod:
                      description: How long a key still verifies after that. At least the lifetime.
                      type: string
                      format: duration
                      default: 30d
                retention:
                  description: How long records are kept.
                  type: object
                  default: {}
                  properties:
                    events:
                      description: Events, since they last happened.
                      type: string
                      format: duration
                      default: 7d
                    history:
                      description: Finished ContainerUpdates and Rollouts.
                      type: string
                      format: duration
                      default: 90d
            status:
              description: What Sentinel has observed. Written by Sentinel.
              type: object
              default: {}
              properties:
                observedGeneration:
                  description: The metadata.generation that this status describes.
                  type: integer
                overrides:
                  description: The fields that an environment variable or flag is overriding.
                  type: array
                  items:
                    type: object
                    required: [field, variable, value]
                    properties:
                      field:
                        description: The field of spec.
                        type: string
                      variable:
                        description: The variable.
                        type: string
                      value:
                        description: The value in use.
                        type: string
