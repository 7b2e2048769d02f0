apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: containers.sentinel.dev
  annotations:
    sentinel.dev/read-permission: containers.view
spec:
  group: sentinel.dev
  scope: Cluster
  names:
    kind: Container
    listKind: ContainerList
    plural: containers
    singular: container
    shortNames: [ctr]
  versions:
    - name: v1
      served: true
      storage: true
      subresources:
        status: {}
      selectableFields:
        - jsonPath: .spec.host
        - jsonPath: .spec.name
        - jsonPath: .status.state
        - jsonPath: .status.policy.mode
        - jsonPath: .status.update.state
      additionalPrinterColumns:
        - { name: Image, type: string, jsonPath: .status.image }
        - { name: State, type: string, jsonPath: .status.state }
        - { name: Mode, type: string, jsonPath: .status.policy.mode }
        - { name: Update, type: string, jsonPath: .status.update.state }
        - { name: Reason, type: string, jsonPath: .status.update.reason }
        - { name: Age, type: date, jsonPath: .metadata.creationTimestamp }
        - { name: Target, type: string, jsonPath: .status.update.image, priority: 1 }
        - { name: Beyond, type: string, jsonPath: .status.update.beyond, priority: 1 }
        - { name: Policy, type: string, jsonPath: .status.policy.name, priority: 1 }
        - { name: URL, type: string, jsonPath: ".status.urls[*]", priority: 1 }
        - { name: Health, type: string, jsonPath: .status.health, priority: 1 }
      schema:
        openAPIV3Schema:
          description: One container on one host, named <host>.<container>.
          type: object
          required: [spec]
          properties:
            apiVersion:
              description: Always sentinel.dev/v1.
              type: string
            kind:
              description: Always Container.
              type: string
            metadata:
              type: object
            spec:
              description: Which container it is.
              type: object
              required: [host, name]
              properties:
                host:
                  description: The Host that it is on.
                  type: string
                name:
                  description: Its name in Docker.
                  type: string
            status:
              description: What Sentinel has observed. Written by Sentinel.
              type: object
              default: {}
              properties:
                observedGeneration:
                  description: The metadata.generation that this status describes.
                  type: integer
                id:
                  description: Its ID in Docker.
                  type: string
                image:
                  description: The image reference that it was created with.
                  type: string
                  default: ""
                digest:
                  description: The registry digest of the image that it runs. Absent if that image came from no registry.
                  type: string
                repoDigests:
                  description: Every repository@digest known for the image that it runs.
                  type: array
                  items:
                    type: string
                platform:
                  description: The os/architecture[/variant] of that image.
                  type: string
                imageCreated:
                  description: When that image was built.
                  type: string
                  format: date-time
                state:
                  description: Docker's state, such as running or exited.
                  type: string
                health:
                  description: starting, healthy or unhealthy. Absent without a health check.
                  type: string
                created:
                  description: When it was created.
                  type: string
                  format: date-time
                ports:
                  description: Its published ports.
                  type: array
                  items:
                    type: object
                    required: [containerPort, protocol]
                    properties:
                      hostIP:
                        description: The address on the host.
                        type: string
                      hostPort:
                        description: The port on the host.
                        type: integer
                      containerPort:
                        description: The port in the container.
                        type: integer
                      protocol:
                        description: tcp, udp or sctp.
                        type: string
                urls:
                  description: Its public addresses, as a Connector for Nginx Proxy Manager finds them.
                  type: array
                  items:
                    type: string
                labels:
                  description: Its Docker labels. A value is hidden if its key suggests a secret.
                  type: object
                  additionalProperties:
                    type: string
                dependsOn:
                  description: The containers on the same host that it needs, by name.
                  type: array
                  items:
                    type: string
                refusal:
                  description: Why the agent would refuse to replace it.
                  type: object
                  required: [reason, message]
                  properties:
                    reason:
                      description: The cause, in one word.
                      type: string
                    message:
                      description: The cause, in a sentence, with the remedy.
                      type: string
                posture:
                  description: How much access to the host it has. Absent if the agent does not report this.
                  type: object
                  required: [privileged, root, addedCapabilities, dockerSocket, noNewPrivileges, readOnlyRoot]
                  properties:
                    privileged:
                      description: It has every capability and the host's devices.
                      type: boolean
                    root:
                      description: It is started as user 0, whatever its program does afterwards.
                      type: boolean
                    addedCapabilities:
                      description: The Linux capabilities that were added to it, without CAP_.
                      type: array
                      items: { type: string }
                    dockerSocket:
                      description: The engine's socket, or a folder that usually holds it, is mounted in it.
                      type: boolean
                    noNewPrivileges:
                      description: A setuid program gains no privileges in it.
                      type: boolean
                    readOnlyRoot:
                      description: It can write only to its mounts.
                      type: boolean
                notices:
                  description: The agent's warnings about replacing it.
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
                warnings:
                  description: Problems with its labels or dependencies.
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
                previous:
                  description: What a rollback would return to.
                  type: object
                  required: [image]
                  properties:
                    image:
                      description: The image reference.
                      type: string
                    digest:
                      description: Its digest.
                      type: string
                policy:
                  description: The policy that applies.
                  type: object
                  required: [mode, source]
                  properties:
                    mode:
                      description: auto, manual or pinned.
                      type: string
                      enum: [auto, manual, pinned]
                    source:
                      description: "What decided the mode: a label on the container, an UpdatePolicy, or the default in Settings."
                      type: string
                      enum: [Label, UpdatePolicy, Settings]
                    name:
                      description: The UpdatePolicy that selects it, even where a label decides the mode.
                      type: string
                    track:
                      description: How far its tag may move.
                      type: string
                      enum: [digest, patch, minor, major]
                    schedule:
                      description: The cron expression by which its image is checked, if a label gives one.
                      type: string
                    minAge:
                      description: How long a release must have been known, if the policy has a minimum age.
                      type: string
                    writeBack:
                      description: "Its tag is written back, so it is updated even if its reference names a digest."
                      type: boolean
                update:
                  description: Whether there is something newer.
                  type: object
                  default: {}
                  properties:
                    state:
                      description: Unknown means that no check has succeeded, or that the last one failed.
                      type: string
                      enum: [UpToDate, Available, Unknown, NotApplicable]
                      default: Unknown
                    image:
                      description: The reference that it would move to.
                      type: string
                    digest:
                      description: The digest that it would move to.
                      type: string
                    firstSeen:
                      description: When Sentinel first saw that digest.
                      type: string
                      format: date-time
                    reason:
                      description: Why, in one word.
                      type: string
                    message:
                      description: Why, in a sentence, with the remedy if there is one.
                      type: string
                    failedAt:
                      description: When that digest first failed outside this container's Rollout. The Rollout then needs a later approval.
                      type: string
                      format: date-time
                    downgrade:
                      description: The image's version label is lower than that of the running one, so the update needs approval.
                      type: boolean
                    needsApproval:
                      description: "It waits for approval even in auto mode. The message says why."
                      type: boolean
                    stack:
                      description: "The containers that it moves together with, if there are any."
                      type: object
                      required: [name, members]
                      properties:
                        name:
                          description: "The Compose project, or the value of the label sentinel.stack."
                          type: string
                        members:
                          description: "All that move, itself included. The ContainerUpdate is named after the first."
                          type: array
                          items:
                            type: object
                            required: [container, image, digest]
                            properties:
                              container:
                                description: "The container's name in Docker."
                                type: string
                              image:
                                description: "The reference that it would move to."
                                type: string
                              digest:
                                description: "The digest that it would move to."
                                type: string
                        pinned:
                          description: "Members that are pinned, and so hold the others."
                          type: array
                          items:
                            type: string
                        waitingFor:
                          description: "Members whose image is expected, but has not been found yet."
                          type: array
                          items:
                            type: string
                        until:
                          description: "When that wait ends."
                          type: string
                          format: date-time
                    waiting:
                      description: References with higher tags than the one offered, which are still under the minimum age.
                      type: array
                      items:
                        type: string
                    checkedByHost:
                      description: The host's engine checks its image, because the server cannot reach the registry.
                      type: boolean
                    beyond:
                      description: The newest tag that lies outside the tracked range.
                      type: string
                    lastGoodCheck:
                      description: When the registry last answered. Given only while the state is Unknown.
                      type: string
                      format: date-time
                    rollout:
                      description: The Rollout that carries the update.
                      type: string
