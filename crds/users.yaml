apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: users.sentinel.dev
  annotations:
    sentinel.dev/read-permission: users.manage
    sentinel.dev/write-permission: users.manage
spec:
  group: sentinel.dev
  scope: Cluster
  names:
    kind: User
    listKind: UserList
    plural: users
    singular: user
  versions:
    - name: v1
      served: true
      storage: true
      subresources:
        status: {}
      selectableFields:
        - jsonPath: .spec.username
        - jsonPath: .spec.role
      additionalPrinterColumns:
        - { name: Username, type: string, jsonPath: .spec.username }
        - { name: Role, type: string, jsonPath: .spec.role }
        - { name: Disabled, type: boolean, jsonPath: .spec.disabled }
        - { name: Age, type: date, jsonPath: .metadata.creationTimestamp }
        - { name: Email, type: string, jsonPath: .spec.email, priority: 1 }
        - { name: Two-Factor, type: string, jsonPath: ".status.twoFactor[*]", priority: 1 }
      schema:
        openAPIV3Schema:
          description: A person or program that may call the API.
          type: object
          properties:
            apiVersion:
              description: Always sentinel.dev/v1.
              type: string
            kind:
              description: Always User.
              type: string
            metadata:
              type: object
            spec:
              description: Who the user is and what they may do.
              type: object
              default: {}
              properties:
                username:
                  description: The sign-in name, case-sensitive and unique. Defaults to the object's name.
                  type: string
                  minLength: 1
                  maxLength: 255
                displayName:
                  description: The name shown to others.
                  type: string
                  maxLength: 255
                email:
                  description: The email address.
                  type: string
                  format: email
                role:
                  description: A viewer reads, an operator also updates containers and writes policies, and an admin does everything. With none, the user has only what RoleBindings give.
                  type: string
                  enum: [admin, operator, viewer, none]
                  default: viewer
                groups:
                  description: The Groups that the user belongs to, by name.
                  type: array
                  maxItems: 1000
                  items: { type: string, minLength: 1, maxLength: 253 }
                identityProvider:
                  description: An IdentityProvider. The first person who signs in there under this username becomes this user.
                  type: string
                  format: object-name
                disabled:
                  description: Refuses all of the user's credentials while true.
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
                password:
                  description: Whether the user has a password.
                  type: boolean
                emailVerified:
                  description: Whether the user has followed a link that was mailed to spec.email.
                  type: boolean
                twoFactor:
                  description: The second factors that are on. Any one of them completes a sign-in with a password.
                  type: array
                  items:
                    type: string
                    enum: [totp, email]
                recoveryCodesLeft:
                  description: How many recovery codes are unused.
                  type: integer
                identities:
                  description: The accounts at identity providers that sign in as this user.
                  type: array
                  items:
                    type: object
                    required: [id, provider, issuer, subject, linkedAt]
                    properties:
                      id:
                        description: Names the link when removing it.
                        type: string
                      provider:
                        description: The IdentityProvider that it last came through.
                        type: string
                      issuer:
                        description: The provider's issuer.
                        type: string
                      subject:
                        description: The provider's id for the person.
                        type: string
                      username:
                        description: Their username there.
                        type: string
                      linkedAt:
                        description: When it was linked.
                        type: string
                        format: date-time
                      warning:
                        description: Why the last sign-in gave no role from groups.
                        type: string
                scim:
                  description: The data from the directory that provisioned the user.
                  type: object
                  required: [connection, connectionUID]
                  properties:
                    connection:
                      description: The ScimConnection's name.
                      type: string
                    connectionUID:
                      description: Its uid. Only that connection sees this object.
                      type: string
                    externalId:
                      description: The directory's own id for it.
                      type: string
                      minLength: 1
                      maxLength: 255
                    displayName:
                      description: SCIM's displayName.
                      type: string
                      minLength: 1
                      maxLength: 255
                    name:
                      description: SCIM's name.
                      type: object
                      properties:
                        formatted:
                          description: The whole name.
                          type: string
                          minLength: 1
                          maxLength: 255
                        givenName:
                          description: The given name.
                          type: string
                          minLength: 1
                          maxLength: 255
                        familyName:
                          description: The family name.
                          type: string
                          minLength: 1
                          maxLength: 255
                    emails:
                      description: SCIM's emails.
                      type: array
                      items:
                        type: object
                        required: [value]
                        properties:
                          value:
                            description: The address.
                            type: string
                            minLength: 1
                            maxLength: 255
                          type:
                            description: Such as work.
                            type: string
                            minLength: 1
                            maxLength: 255
                          primary:
                            description: Whether it is the main one.
                            type: boolean
                    modifiedAt:
                      description: When the directory last changed it.
                      type: string
                      format: date-time
                passkeys:
                  description: The user's passkeys.
                  type: array
                  items:
                    type: object
                    required: [id, name, createdAt]
                    properties:
                      id:
                        description: The WebAuthn credential id, in base64url.
                        type: string
                      name:
                        description: What the user calls it.
                        type: string
                      transports:
                        description: How a browser reaches it, such as usb or internal.
                        type: array
                        items:
                          type: string
                      createdAt:
                        description: When it was added.
                        type: string
                        format: date-time
                      lastUsedAt:
                        description: When it last signed in.
                        type: string
                        format: date-time
                tokens:
                  description: The user's API tokens, without their secrets.
                  type: array
                  items:
                    type: object
                    required: [id, name, createdAt]
                    properties:
                      id:
                        description: Names the token when revoking it.
                        type: string
                      name:
                        description: What it is for.
                        type: string
                      createdAt:
                        description: When it was made.
                        type: string
                        format: date-time
                      expiresAt:
                        description: When it stops working. Absent means never.
                        type: string
                        format: date-time
                      permissions:
                        description: The permissions that it is limited to. Absent means all that the user may.
                        type: array
                        items:
                          type: string
