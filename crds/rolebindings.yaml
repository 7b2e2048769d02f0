apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: rolebindings.sentinel.dev
  annotations:
    sentinel.dev/read-permission: users.manage
    sentinel.dev/write-permission: users.manage
spec:
  group: sentinel.dev
  scope: Cluster
  names:
    kind: RoleBinding
    listKind: RoleBindingList
    plural: rolebindings
    singular: rolebinding
  versions:
    - name: v1
      served: true
      storage: true
      selectableFields:
        - jsonPath: .spec.role
      additionalPrinterColumns:
        - { name: Role, type: string, jsonPath: .spec.role }
        - { name: Subjects, type: string, jsonPath: ".spec.subjects[*].name" }
        - { name: Age, type: date, jsonPath: .metadata.creationTimestamp }
      schema:
        openAPIV3Schema:
          description: Grants a role to users and groups, everywhere or on some hosts and containers only.
          type: object
          required: [spec]
          properties:
            apiVersion:
              description: Always sentinel.dev/v1.
              type: string
            kind:
              description: Always RoleBinding.
              type: string
            metadata:
              type: object
            spec:
              description: Who gets which role, and where.
              type: object
              required: [role, subjects]
              properties:
                role:
                  description: The name of a Role, or admin, operator or viewer.
                  type: string
                  minLength: 1
                  maxLength: 253
                subjects:
                  description: Who gets it.
                  type: array
                  maxItems: 1000
                  items:
                    type: object
                    required: [kind, name]
                    properties:
                      kind:
                        description: Whether the name is that of a User or of a Group.
                        type: string
                        enum: [User, Group]
                      name:
                        description: The object's metadata.name.
                        type: string
                        minLength: 1
                        maxLength: 253
                scope:
                  description: Where the role applies. Every field that you set must match. Absent means everywhere.
                  type: object
                  properties:
                    hostSelector:
                      description: The hosts. Absent means every host.
                      type: object
                      properties:
                        names:
                          description: Host names; * and ? are wildcards. One must match.
                          type: array
                          minItems: 1
                          maxItems: 1000
                          items: { type: string, minLength: 1, maxLength: 255 }
                        matchLabels:
                          description: Labels that a host must have, with exactly these values.
                          type: object
                          additionalProperties: { type: string }
                    containerSelector:
                      description: The containers, on the hosts that are selected. Absent means all of them, and the hosts themselves.
                      type: object
                      properties:
                        names:
                          description: Container names; * and ? are wildcards. One must match.
                          type: array
                          minItems: 1
                          maxItems: 1000
                          items: { type: string, minLength: 1, maxLength: 255 }
                        matchLabels:
                          description: Labels that a container must have, with exactly these values.
                          type: object
                          additionalProperties: { type: string }
