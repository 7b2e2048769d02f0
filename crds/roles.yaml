apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: roles.sentinel.dev
  annotations:
    sentinel.dev/read-permission: users.manage
    sentinel.dev/write-permission: users.manage
spec:
  group: sentinel.dev
  scope: Cluster
  names:
    kind: Role
    listKind: RoleList
    plural: roles
    singular: role
  versions:
    - name: v1
      served: true
      storage: true
      additionalPrinterColumns:
        - { name: Permissions, type: string, jsonPath: ".spec.permissions[*]" }
        - { name: Age, type: date, jsonPath: .metadata.creationTimestamp }
      schema:
        openAPIV3Schema:
          description: A set of permissions, which a RoleBinding grants. The names admin, operator, viewer and none are reserved.
          type: object
          required: [spec]
          properties:
            apiVersion:
              description: Always sentinel.dev/v1.
              type: string
            kind:
              description: Always Role.
              type: string
            metadata:
              type: object
            spec:
              description: What the role allows.
              type: object
              required: [permissions]
              properties:
                description:
                  description: What the role is for.
                  type: string
                  maxLength: 1024
                permissions:
                  description: The permissions. Whoever writes the role must have each of them.
                  type: array
                  maxItems: 100
                  items:
                    type: string
                    enum:
                      - containers.view
                      - containers.update
                      - containers.approve
                      - containers.rollback
                      - containers.manage
                      - containers.exec
                      - settings.view
                      - settings.modify
                      - users.manage
                      - logs.view
                      - history.view
