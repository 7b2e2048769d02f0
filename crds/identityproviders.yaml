apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: identityproviders.sentinel.dev
  annotations:
    sentinel.dev/read-permission: users.manage
    sentinel.dev/write-permission: users.manage
spec:
  group: sentinel.dev
  scope: Cluster
  names:
    kind: IdentityProvider
    listKind: IdentityProviderList
    plural: identityproviders
    singular: identityprovider
    shortNames: [idp]
  versions:
    - name: v1
      served: true
      storage: true
      subresources:
        status: {}
      additionalPrinterColumns:
        - { name: Type, type: string, jsonPath: .spec.type }
        - { name: Issuer, type: string, jsonPath: .spec.issuer }
        - { name: Ready, type: string, jsonPath: '.status.conditions[?(@.type=="Ready")].status' }
        - { name: Reason, type: string, jsonPath: '.status.conditions[?(@.type=="Ready")].reason' }
        - { name: Age, type: date, jsonPath: .metadata.creationTimestamp }
      schema:
        openAPIV3Schema:
          description: A single sign-on service, such as an OpenID Connect provider, Google, GitHub or Discord.
          type: object
          required: [spec]
          properties:
            apiVersion:
              description: Always sentinel.dev/v1.
              type: string
            kind:
              description: Always IdentityProvider.
              type: string
            metadata:
              type: object
            spec:
              description: The provider's address, who may sign in, and with which role.
              type: object
              required: [clientID]
              properties:
                type:
                  description: OIDC for any OpenID Connect provider. The others are presets that need no issuer.
                  type: string
                  enum: [OIDC, Google, GitHub, Discord]
                  default: OIDC
                displayName:
                  description: The name on the sign-in button. Defaults to the preset's, or the object's.
                  type: string
                  minLength: 1
                  maxLength: 255
                issuer:
                  description: The issuer exactly as the provider writes it, with any slash at the end. For GitHub, the address of an Enterprise Server.
                  type: string
                  format: service-url
                  maxLength: 1024
                clientID:
                  description: The id under which Sentinel is registered there.
                  type: string
                  minLength: 1
                  maxLength: 255
                secretRef:
                  description: The client secret. Absent for a public client.
                  type: object
                  required: [name]
                  properties:
                    name:
                      description: A Secret with the key clientSecret.
                      type: string
                      format: object-name
                clientAuth:
                  description: How the secret is sent. Absent means client_secret_post if the provider offers and accepts that, and otherwise client_secret_basic.
                  type: string
                  enum: [client_secret_post, client_secret_basic]
                redirectURL:
                  description: Where the provider sends the browser back to. Defaults to /api/auth/oidc/callback under SENTINEL_PUBLIC_URL.
                  type: string
                  format: service-url
                  maxLength: 1024
                scopes:
                  description: Scopes to ask for beyond openid, profile and email, such as groups.
                  type: array
                  maxItems: 50
                  items:
                    type: string
                    minLength: 1
                    maxLength: 255
                ca:
                  description: PEM certificates to trust for it, besides the usual ones.
                  type: string
                  format: pem-certificates
                insecure:
                  description: Allows plain HTTP beyond loopback, and any certificate.
                  type: boolean
                  default: false
                disabled:
                  description: Refuses new sign-ins through it while true.
                  type: boolean
                  default: false
                autoCreate:
                  description: Creates a User at a person's first sign-in.
                  type: boolean
                  default: false
                defaultRole:
                  description: The role of a User that it creates, unless a group gives one.
                  type: string
                  enum: [admin, operator, viewer, none]
                  default: viewer
                usernameClaim:
                  description: The claim that holds the username. Absent means preferred_username, then a verified email, then sub.
                  type: string
                  minLength: 1
                  maxLength: 255
                groupsClaim:
                  description: The claim that lists somebody's groups. Use dots for a nested claim, such as realm_access.roles.
                  type: string
                  minLength: 1
                  maxLength: 255
                  default: groups
                groupRoles:
                  description: The role for each of the provider's groups. The highest wins. It is set at every sign-in, for Users that the provider made or SCIM provisioned.
                  type: object
                  additionalProperties:
                    type: string
                    enum: [admin, operator, viewer, none]
                allowedGroups:
                  description: Allows only members of these groups. On GitHub they are org or org/team, and on Discord the ids of servers.
                  type: array
                  maxItems: 1000
                  items:
                    type: string
                    minLength: 1
                    maxLength: 255
                allowedDomains:
                  description: Allows only people with a verified address in these domains. At Google, only accounts of these Workspace domains.
                  type: array
                  maxItems: 100
                  items:
                    type: string
                    format: host
                linkByUsername:
                  description: Signs a person in as the existing User with their username. Safe only if people cannot choose their names there. Only an admin may turn it on.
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
                  description: The permissions of whoever declared it. Nobody who has more can sign in through it.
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
                lastCheck:
                  description: When it was last tried.
                  type: string
                  format: date-time
                access:
                  description: Identifies the spec and the Secret that were tried, so that a change to either causes another try.
                  type: string
                conditions:
                  description: "Ready: it answers, and accepts the client's id and secret."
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
                          - Reachable
                          - Disabled
                          - Blocked
                          - Unreachable
                          - UntrustedCertificate
                          - InvalidResponse
                          - IssuerMismatch
                          - Unauthorized
                          - Misconfigured
                      message:
                        description: Why, in a sentence, with the remedy if there is one.
                        type: string
                      lastTransitionTime:
                        description: When the status last changed.
                        type: string
                        format: date-time
