apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: containerupdates.sentinel.dev
  annotations:
    sentinel.dev/read-permission: history.view
spec:
  group: sentinel.dev
  scope: Cluster
  names:
    kind: ContainerUpdate
    listKind: ContainerUpdateList
    plural: containerupdates
    singular: containerupdate
    shortNames: [cu]
  versions:
    - name: v1
      served: true
      storage: true
      subresources:
        status: {}
      selectableFields:
        - jsonPath: .spec.host
        - jsonPath: .spec.container
        - jsonPath: .spec.rollout
        - jsonPath: .status.phase
      additionalPrinterColumns:
        - { name: Host, type: string, jsonPath: .spec.host }
        - { name: Container, type: string, jsonPath: .spec.container }
        - { name: Image, type: string, jsonPath: .spec.image }
        - { name: Phase, type: string, jsonPath: .status.phase }
        - { name: Probation, type: string, jsonPath: .status.probation.phase }
        - { name: Reason, type: string, jsonPath: .status.reason }
        - { name: Age, type: date, jsonPath: .metadata.creationTimestamp }
        - { name: Action, type: string, jsonPath: .spec.action, priority: 1 }
        - { name: From, type: string, jsonPath: .spec.fromImage, priority: 1 }
        - { name: Message, type: string, jsonPath: .status.message, priority: 1 }
      schema:
        openAPIV3Schema:
          description: One attempt to replace one container. Together they are the history.
          type: object
          required: [spec]
          properties:
            apiVersion:
              description: Always sentinel.dev/v1.
              type: string
            kind:
              description: Always ContainerUpdate.
              type: string
            metadata:
              type: object
            spec:
              description: What is attempted.
              type: object
              required: [host, container, image, digest]
              properties:
                host:
                  description: The Host.
                  type: string
                container:
                  description: The container's name in Docker.
                  type: string
                action:
                  description:
                    Update replaces the container, Pull only fetches the image, and Rollback returns to the image and
                    configuration from before the last update.
                  type: string
                  enum: [Update, Pull, Rollback]
                  default: Update
                image:
                  description: The reference to move to.
                  type: string
                digest:
                  description: The digest to move to.
                  type: string
                fromImage:
                  description: The reference that the container had when this was decided.
                  type: string
                fromDigest:
                  description: The digest that it ran then.
                  type: string
                stack:
                  description: "The Compose project or stack that its members belong to."
                  type: string
                members:
                  description: "The other containers that move with it, all or none."
                  type: array
                  items:
                    type: object
                    required: [container, image, digest]
                    properties:
                      container:
                        description: "The container's name in Docker."
                        type: string
                      image:
                        description: "The reference to move to."
                        type: string
                      digest:
                        description: "The digest to move to."
                        type: string
                      fromImage:
                        description: "The reference that it had when this was decided."
                        type: string
                      fromDigest:
                        description: "The digest that it ran then."
                        type: string
                restoreData:
                  description: "A rollback also restores the snapshot from before the update."
                  type: boolean
                rollout:
                  description: The Rollout that this is part of. Absent if a user asked for it.
                  type: string
                cause:
                  description: "Why Sentinel rolls the container back: it failed a probation that the server watched, or the whole Rollout is being undone."
                  type: string
                  enum: [Unhealthy, Undo]
                soak:
                  description: The soak time of its step in the Rollout. Its probation lasts at least as long.
                  type: string
                  format: duration
                requestedBy:
                  description: The user who asked for it, or who approved its Rollout.
                  type: string
            status:
              description: What Sentinel has observed. Written by Sentinel.
              type: object
              default: {}
              properties:
                observedGeneration:
                  description: The metadata.generation that this status describes.
                  type: integer
                phase:
                  description: "RolledBack: the replacement failed and the original is back. Failed: it could not be attempted or undone. Skipped: the agent chose to change nothing. A failed probation turns Succeeded into RolledBack or Failed."
                  type: string
                  enum: [Pending, Running, Succeeded, RolledBack, Failed, Skipped]
                  default: Pending
                reason:
                  description: Why, in one word.
                  type: string
                message:
                  description: Why, in a sentence, with the remedy if there is one.
                  type: string
                digest:
                  description: The digest that the agent reports to have run, if that is not spec.digest. Only Docker-Sentinel's agent, which pulls by tag, can do that.
                  type: string
                startedAt:
                  description: When it was sent to the agent.
                  type: string
                  format: date-time
                finishedAt:
                  description: When it ended, not counting its probation.
                  type: string
                  format: date-time
                probation:
                  description: The period in which the new container is still watched after passing its verdict. Absent if there was none.
                  type: object
                  required: [phase, until, watchedBy]
                  properties:
                    phase:
                      description:
                        "Inconclusive: it ended with no verdict, as when a user stopped the container. RollingBack: the release failed,
                        and the previous one is not back yet."
                      type: string
                      enum: [Running, Passed, Inconclusive, RollingBack, Failed]
                    until:
                      description: When it is due to end.
                      type: string
                      format: date-time
                    watchedBy:
                      description: Who watches the container. The server does so only if the agent is too old, and relies on the reported state.
                      type: string
                      enum: [Agent, Server]
                    reason:
                      description: Why it did not pass, in one word.
                      type: string
                    message:
                      description: Why it did not pass, in a sentence.
                      type: string
                    finishedAt:
                      description: When it passed, failed or became inconclusive.
                      type: string
                      format: date-time
                logs:
                  description: The last log lines of a replacement that failed. Reading them needs logs.view.
                  type: string
                hooks:
                  description: The hooks that ran.
                  type: array
                  items:
                    type: object
                    required: [phase, exitCode]
                    properties:
                      phase:
                        description: pre-update or post-update.
                        type: string
                      container:
                        description: "The member that it ran in, if the update has several."
                        type: string
                      exitCode:
                        description: The exit code, or -1 if there was none.
                        type: integer
                      output:
                        description: The end of what it printed. Reading it needs logs.view.
                        type: string
                      error:
                        description: Why it did not finish.
                        type: string
                warnings:
                  description: Problems that did not stop the update.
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
