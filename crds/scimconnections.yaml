apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: scimconnections.sentinel.dev
  annotations:
    sentinel.dev/read-permission: users.manage
    sentinel.dev/write-permission: users.manage
spec:
  group: sentinel.dev
  scope: Cluster
  names:
    kind: ScimConnection
    listKind: ScimConnectionList
    plural: scimconnections
    singular: scimconnection
    shortNames: [scim]
  versions:
    - name: v1
      served: true
      storage: true
      subresources:
        status: {}
      additionalPrinterColumns:
        - { name: Owner, type: string, jsonPath: .spec.owner }
        - { name: Role, type: string, jsonPath: .spec.defaultRole }
        - { name: Ready, type: string, jsonPath: '.status.conditions[?(@.type=="Ready")].status' }
        - { name: Reason, type: string, jsonPath: '.status.conditions[?(@.type=="Ready")].reason' }
        - { name: Age, type: date, jsonPath: .metadata.creationTimestamp }
      schema:
        openAPIV3Schema:
          description: Lets one directory provision Users and Groups by SCIM 2.0. POST to its secret subresource to get a new token.
          type: object
          properties:
            apiVersion:
              description: Always sentinel.dev/v1.
              type: string
            kind:
              description: Always ScimConnection.
              type: string
            metadata:
              type: object
            spec:
              description: Its owner, and the defaults for its users.
              type: object
              default: {}
              properties:
                owner:
                  description: The User who may change it and fetch its token, besides admins. Defaults to whoever creates it.
                  type: string
                  format: object-name
                defaultRole:
                  description: The role that its users start with.
                  type: string
                  enum: [admin, operator, viewer, none]
                  default: viewer
                group:
                  description: A Group that its users join when they are provisioned.
                  type: string
                  format: object-name
                identityProvider:
                  description: The IdentityProvider at which its users sign in.
                  type: string
                  format: object-name
                disabled:
                  description: Refuses its token while true.
                  type: boolean
                  default: false
            status:
              description: What Sentinel has observed. Written by Sentinel.
              type: object
              default: {}
              properties:
                observedGeneration:
                  description: The metadata.generation that this status describes.
                  type: integer
                ceiling:
                  description: The permissions of whoever declared it. It cannot grant more than these.
                  type: array
                  default: []
                  items:
                    type: string
                    enum:
                      - containers.view
                      - settings.view
                      - logs.view
                      - history.view
                      - containers.update
                      - containers.approve
                      - containers.rollback
                      - containers.manage
                      - containers.exec
                      - settings.modify
                      - users.manage
                issuedAt:
                  description: When its current token was created.
                  type: string
                  format: date-time
                conditions:
                  description: "Ready: it has a token, and what it names exists."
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
                        enum: [Issued, NoToken, Disabled, Misconfigured]
                      message:
                        description: Why, in a sentence, with the remedy if there is one.
                        type: string
                      lastTransitionTime:
                        description: When the status last changed.
                        type: string
                        format: date-time
