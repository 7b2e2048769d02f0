apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: groups.sentinel.dev
  annotations:
    sentinel.dev/read-permission: users.manage
    sentinel.dev/write-permission: users.manage
spec:
  group: sentinel.dev
  scope: Cluster
  names:
    kind: Group
    listKind: GroupList
    plural: groups
    singular: group
  versions:
    - name: v1
      served: true
      storage: true
      subresources:
        status: {}
      additionalPrinterColumns:
        - { name: Display-Name, type: string, jsonPath: .spec.displayName }
        - { name: Age, type: date, jsonPath: .metadata.creationTimestamp }
      schema:
        openAPIV3Schema:
          description: A set of users to which a RoleBinding can grant a role. Its members name it in their own spec.groups, so it can be of any size.
          type: object
          properties:
            apiVersion:
              description: Always sentinel.dev/v1.
              type: string
            kind:
              description: Always Group.
              type: string
            metadata:
              type: object
            spec:
              description: What the group is.
              type: object
              default: {}
              properties:
                displayName:
                  description: The name shown to others.
                  type: string
                  maxLength: 255
                description:
                  description: Who belongs in it.
                  type: string
                  maxLength: 1024
            status:
              description: What Sentinel has observed. Written by Sentinel.
              type: object
              default: {}
              properties:
                observedGeneration:
                  description: The metadata.generation that this status describes.
                  type: integer
                scim:
                  description: The directory that provisioned the group.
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
                    modifiedAt:
                      description: When the directory last changed it.
                      type: string
                      format: date-time
