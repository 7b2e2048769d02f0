apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: hosts.sentinel.dev
  annotations:
    sentinel.dev/read-permission: containers.view
    sentinel.dev/write-permission: settings.modify
spec:
  group: sentinel.dev
  scope: Cluster
  names:
    kind: Host
    listKind: HostList
    plural: hosts
    singular: host
  versions:
    - name: v1
      served: true
      storage: true
      subresources:
        status: {}
      selectableFields:
        - jsonPath: .spec.state
        - jsonPath: .status.hostID
        - jsonPath: .status.engineID
      additionalPrinterColumns:
        - { name: State, type: string, jsonPath: .spec.state }
        - { name: Ready, type: string, jsonPath: '.status.conditions[?(@.type=="Ready")].status' }
        - { name: Connected, type: string, jsonPath: '.status.conditions[?(@.type=="Connected")].status' }
        - { name: Containers, type: integer, jsonPath: .status.containers.total }
        - { name: Version, type: string, jsonPath: .status.agentVersion }
        - { name: Age, type: date, jsonPath: .metadata.creationTimestamp }
        - { name: Display-Name, type: string, jsonPath: .status.displayName }
        - { name: Address, type: string, jsonPath: .status.address, priority: 1 }
        - { name: Reason, type: string, jsonPath: '.status.conditions[?(@.type=="Ready")].reason', priority: 1 }
        - { name: Host-ID, type: string, jsonPath: .status.hostID, priority: 1 }
      schema:
        openAPIV3Schema:
          description: A Docker host with an agent. Declare it ahead of time, or let enrollment create it.
          type: object
          properties:
            apiVersion:
              description: Always sentinel.dev/v1.
              type: string
            kind:
              description: Always Host.
              type: string
            metadata:
              type: object
            spec:
              description: The desired state of the host.
              type: object
              default: {}
              properties:
                state:
                  description:
                    Active hosts take updates. Paused hosts finish what is running and start nothing new. Decommissioned hosts
                    have their certificates revoked.
                  type: string
                  enum: [Active, Paused, Decommissioned]
                  default: Active
            status:
              description: What Sentinel has observed. Written by Sentinel.
              type: object
              default: {}
              properties:
                observedGeneration:
                  description: The metadata.generation that this status describes.
                  type: integer
                hostID:
                  description: The identity given at enrollment, and the common name of the host's certificates. Enrolling again gives a new one.
                  type: string
                displayName:
                  description: The name that the agent enrolled under, if it has letters that metadata.name cannot hold.
                  type: string
                enrolledAt:
                  description: When the host last enrolled.
                  type: string
                  format: date-time
                revokedAt:
                  description: When the host was decommissioned. Its identity stays revoked until it enrolls again.
                  type: string
                  format: date-time
                agentVersion:
                  description: The version that the agent reports.
                  type: string
                features:
                  description: The features that the agent supports.
                  type: array
                  items:
                    type: string
                engineID:
                  description: The ID of the Docker engine. Cloned machines may share one.
                  type: string
                engineError:
                  description: Why the agent cannot read its Docker engine. Absent while it can.
                  type: string
                address:
                  description: The address that the agent last connected from.
                  type: string
                containers:
                  description: How many containers the host has.
                  type: object
                  required: [total, running]
                  properties:
                    total:
                      description: All containers.
                      type: integer
                    running:
                      description: Those that are running.
                      type: integer
                lastDisconnect:
                  description: How the agent's last connection ended.
                  type: object
                  required: [time, category, message]
                  properties:
                    time:
                      description: When.
                      type: string
                      format: date-time
                    lastSeen:
                      description: When the agent last sent something on that connection.
                      type: string
                      format: date-time
                    category:
                      description:
                        "network: the connection was lost. cert: the certificate stopped being accepted. server: the server ended
                        it."
                      type: string
                      enum: [network, cert, server]
                    message:
                      description: The details.
                      type: string
                duplicateIdentity:
                  description: Present while a second live agent claims to be this host. Its updates are blocked meanwhile.
                  type: object
                  required: [address, until]
                  properties:
                    address:
                      description: Where the second agent connects from.
                      type: string
                    until:
                      description: When updates resume, unless that agent is seen again.
                      type: string
                      format: date-time
                warnings:
                  description: Problems that need attention, but block nothing.
                  type: array
                  items:
                    type: object
                    required: [reason, message]
                    properties:
                      reason:
                        description: The cause, in one word.
                        type: string
                      message:
                        description: The cause, in a sentence, with the remedy.
                        type: string
                conditions:
                  description: "Enrolled: it has an identity. Connected: its connection is open. Synced: the agent has the current policies and settings. Ready: it can take updates."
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
                        enum: [Enrolled, Connected, Synced, Ready]
                      status:
                        description: Whether the condition is true.
                        type: string
                        enum: ["True", "False", Unknown]
                      reason:
                        description: Why, in one word.
                        type: string
                        enum:
                          - Enrolled
                          - AwaitingEnrollment
                          - Connected
                          - Disconnected
                          - NeverConnected
                          - Synced
                          - Syncing
                          - NotAcknowledged
                          - Ready
                          - Paused
                          - Decommissioned
                          - EngineUnreachable
                          - DuplicateIdentity
                      message:
                        description: Why, in a sentence, with the remedy if there is one.
                        type: string
                      lastTransitionTime:
                        description: When the status last changed.
                        type: string
                        format: date-time
