apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: notifiers.sentinel.dev
  annotations:
    sentinel.dev/read-permission: settings.view
    sentinel.dev/write-permission: settings.modify
spec:
  group: sentinel.dev
  scope: Cluster
  names:
    kind: Notifier
    listKind: NotifierList
    plural: notifiers
    singular: notifier
  versions:
    - name: v1
      served: true
      storage: true
      subresources:
        status: {}
      selectableFields:
        - jsonPath: .spec.type
      additionalPrinterColumns:
        - { name: Type, type: string, jsonPath: .spec.type }
        - { name: Ready, type: string, jsonPath: '.status.conditions[?(@.type=="Ready")].status' }
        - { name: Reason, type: string, jsonPath: '.status.conditions[?(@.type=="Ready")].reason' }
        - { name: Pending, type: integer, jsonPath: .status.pending }
        - { name: Last-Sent, type: date, jsonPath: .status.lastDelivery }
        - { name: Age, type: date, jsonPath: .metadata.creationTimestamp }
        - { name: Message, type: string, jsonPath: '.status.conditions[?(@.type=="Ready")].message', priority: 1 }
      schema:
        openAPIV3Schema:
          description: Where to send notifications about rollouts and hosts.
          type: object
          required: [spec]
          properties:
            apiVersion:
              description: Always sentinel.dev/v1.
              type: string
            kind:
              description: Always Notifier.
              type: string
            metadata:
              type: object
            spec:
              description: The service, and which events to send to it.
              type: object
              required: [type]
              properties:
                type:
                  description: The service.
                  type: string
                  enum: [Webhook, Slack, Discord, Ntfy, Gotify, Telegram, Email]
                url:
                  description: The address of a webhook, a Gotify server or a Telegram Bot API server, if it is no secret. The Secret's url overrides it.
                  type: string
                  format: service-url
                secretRef:
                  description: Its credentials.
                  type: object
                  required: [name]
                  properties:
                    name:
                      description: A Secret with the keys that the type needs, among url, token, username, password, headers and signingKey.
                      type: string
                      format: object-name
                ca:
                  description: PEM certificates to trust for it, besides the usual ones.
                  type: string
                  format: pem-certificates
                events:
                  description: The events to send. If absent, everything but RolloutStarted.
                  type: array
                  minItems: 1
                  items:
                    type: string
                    enum:
                      - ApprovalNeeded
                      - RolloutStarted
                      - RolloutSucceeded
                      - RolloutFailing
                      - RolloutHalted
                      - RolloutRolledBack
                      - UpdateSucceeded
                      - UpdateFailed
                      - HostOffline
                      - HostOnline
                      - SourceOverlap
                      - NotReady
                policies:
                  description: Reports only the rollouts of these UpdatePolicies, given as globs. Other events are not affected.
                  type: array
                  minItems: 1
                  maxItems: 100
                  items:
                    type: string
                    maxLength: 253
                downFor:
                  description: How long a host must be offline, or a Registry or Connector not ready, before a notification is sent.
                  type: string
                  format: duration
                  default: 5m
                telegram:
                  description: For the type Telegram.
                  type: object
                  required: [chatID]
                  properties:
                    chatID:
                      description: The chat's number, in quotes, or a channel's @name.
                      type: string
                      minLength: 1
                      maxLength: 100
                    threadID:
                      description: A topic of a forum group.
                      type: integer
                      minimum: 1
                email:
                  description: For the type Email.
                  type: object
                  required: [host, from, to]
                  properties:
                    host:
                      description: The SMTP server.
                      type: string
                      format: host
                    port:
                      description: If absent, 587 for StartTLS, 465 for TLS and 25 for None.
                      type: integer
                      minimum: 1
                      maximum: 65535
                    security:
                      description: StartTLS sends nothing unless the upgrade succeeds. TLS encrypts from the first byte.
                      type: string
                      enum: [StartTLS, TLS, None]
                      default: StartTLS
                    from:
                      description: The sender's address.
                      type: string
                      format: email
                    to:
                      description: The recipients' addresses.
                      type: array
                      minItems: 1
                      maxItems: 50
                      items:
                        type: string
                        format: email
            status:
              description: What Sentinel has observed. Written by Sentinel.
              type: object
              default: {}
              properties:
                observedGeneration:
                  description: The metadata.generation that this status describes.
                  type: integer
                pending:
                  description: How many Notifications wait to be sent.
                  type: integer
                lastDelivery:
                  description: When the service last accepted a message.
                  type: string
                  format: date-time
                access:
                  description: Identifies the spec and the Secret that were tried, so that a change to either causes another try.
                  type: string
                failures:
                  description: How many tries in a row have failed.
                  type: integer
                retryAt:
                  description: When it is tried again after a failure.
                  type: string
                  format: date-time
                conditions:
                  description: "Ready: its settings are complete, and the last message sent with them was accepted."
                  type: array
                  default: []
                  x-kubernetes-list-type: map
                  x-kubernetes-list-map-keys: [type]
                  items:
                    type: object
                    required: [type, status, reason, message, lastTransitionTime]
                    properties:
                      type:
                        description: What the condition is about.
                        type: string
                        enum: [Ready]
                      status:
                        description: Whether the condition is true.
                        type: string
                        enum: ["True", "False", Unknown]
                      reason:
                        description: Why, in one word.
                        type: string
                        enum:
                          - Configured
                          - Delivered
                          - Misconfigured
                          - Blocked
                          - Unreachable
                          - UntrustedCertificate
                          - InvalidRequest
                          - InvalidResponse
                          - Unauthorized
                          - NotFound
                          - RateLimited
                          - Refused
                      message:
                        description: Why, in a sentence, with the remedy if there is one.
                        type: string
                      lastTransitionTime:
                        description: When the status last changed.
                        type: string
                        format: date-time
