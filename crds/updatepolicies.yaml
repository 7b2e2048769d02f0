apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: updatepolicies.sentinel.dev
  annotations:
    sentinel.dev/read-permission: containers.view
    sentinel.dev/write-permission: containers.manage
spec:
  group: sentinel.dev
  scope: Cluster
  names:
    kind: UpdatePolicy
    listKind: UpdatePolicyList
    plural: updatepolicies
    singular: updatepolicy
    shortNames: [policy, policies, up]
  versions:
    - name: v1
      served: true
      storage: true
      subresources:
        status: {}
      selectableFields:
        - jsonPath: .spec.mode
      additionalPrinterColumns:
        - { name: Mode, type: string, jsonPath: .spec.mode }
        - { name: Track, type: string, jsonPath: .spec.track }
        - { name: Containers, type: integer, jsonPath: .status.containers }
        - { name: Available, type: integer, jsonPath: .status.updatesAvailable }
        - { name: Age, type: date, jsonPath: .metadata.creationTimestamp }
        - { name: Tag, type: string, jsonPath: .spec.tag, priority: 1 }
        - { name: Priority, type: integer, jsonPath: .spec.priority, priority: 1 }
      schema:
        openAPIV3Schema:
          description: Says which containers are updated, how far, and when.
          type: object
          required: [spec]
          properties:
            apiVersion:
              description: Always sentinel.dev/v1.
              type: string
            kind:
              description: Always UpdatePolicy.
              type: string
            metadata:
              type: object
            spec:
              description: The containers that the policy selects, and how to update them.
              type: object
              required: [mode]
              properties:
                hostSelector:
                  description: The hosts, by the names and labels of their Host objects. Absent means every host.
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
                      additionalProperties:
                        type: string
                    matchExpressions:
                      description: More conditions on a host's labels. All must hold.
                      type: array
                      maxItems: 100
                      items:
                        type: object
                        required: [key, operator]
                        properties:
                          key:
                            description: The label.
                            type: string
                          operator:
                            description: How the label is tested.
                            type: string
                            enum: [In, NotIn, Exists, DoesNotExist]
                          values:
                            description: The values for In and NotIn. Leave it out for the other operators.
                            type: array
                            items:
                              type: string
                containerSelector:
                  description: The containers, by name, image and label. Every field that you set must match. Absent means every container.
                  type: object
                  properties:
                    names:
                      description: Container names; * and ? are wildcards. One must match.
                      type: array
                      minItems: 1
                      maxItems: 1000
                      items:
                        type: string
                        minLength: 1
                        maxLength: 255
                    images:
                      description: Image references, with or without the tag; * and ? are wildcards. One must match.
                      type: array
                      minItems: 1
                      maxItems: 1000
                      items:
                        type: string
                        minLength: 1
                        maxLength: 512
                    matchLabels:
                      description: Labels that a container must have, with exactly these values.
                      type: object
                      additionalProperties:
                        type: string
                    matchExpressions:
                      description: More conditions on a container's labels. All must hold.
                      type: array
                      maxItems: 100
                      items:
                        type: object
                        required: [key, operator]
                        properties:
                          key:
                            description: The label.
                            type: string
                          operator:
                            description: How the label is tested.
                            type: string
                            enum: [In, NotIn, Exists, DoesNotExist]
                          values:
                            description: The values for In and NotIn. Leave it out for the other operators.
                            type: array
                            items:
                              type: string
                priority:
                  description: Of several policies that select a container the highest wins, then the first by name.
                  type: integer
                  default: 0
                mode:
                  description: With auto a container updates by itself, with manual it waits for approval, and with pinned it never updates. A container's sentinel.policy label overrides it.
                  type: string
                  enum: [auto, manual, pinned]
                track:
                  description: How far the tag may move, where digest follows only the current tag, patch keeps the first two numbers, and minor keeps the first. Absent means patch.
                  type: string
                  enum: [digest, patch, minor, major]
                tag:
                  description: Run exactly this tag, whether it is newer or older. Use it instead of track.
                  type: string
                  format: image-tag
                includeTags:
                  description: Regular expressions (RE2, unanchored). A new tag must match one.
                  type: array
                  maxItems: 20
                  items:
                    type: string
                    format: re2
                excludeTags:
                  description: Regular expressions (RE2, unanchored). A new tag must match none.
                  type: array
                  maxItems: 20
                  items:
                    type: string
                    format: re2
                minAge:
                  description: How long Sentinel must have known a digest before it is used.
                  type: string
                  format: duration
                windows:
                  description:
                    When updates may start, such as 02:00-06:00, Sat 02:00-06:00 or Fri 22:00-Mon 06:00. Absent means the
                    windows in Settings.
                  type: array
                  maxItems: 50
                  items:
                    type: string
                    format: maintenance-window
                timeZone:
                  description: The IANA time zone of the windows. Absent means the one in Settings.
                  type: string
                  format: time-zone
                health:
                  description: The checks that a new container must pass.
                  type: object
                  properties:
                    gracePeriod:
                      description: How long it must stay up, and healthy if it has a health check. Absent means the value in Settings.
                      type: string
                      format: duration
                    timeout:
                      description: How long a health check may take to first pass. Absent means the value in Settings.
                      type: string
                      format: duration
                    probation:
                      description: How long it is still watched after the grace period. If it fails in that time, the previous release is brought back. Absent means ten grace periods, and 0s turns it off.
                      type: string
                      format: duration
                    ports:
                      description: Whether it must listen on each published or exposed TCP port on which the old container did. Absent means true.
                      type: boolean
                    probes:
                      description: Checks that it must pass, until the end of its probation. Each has exactly one of http, tcp and exec.
                      type: array
                      maxItems: 10
                      items:
                        type: object
                        properties:
                          http:
                            description: A GET, which passes with a status from 200 to 399. No redirect is followed.
                            type: object
                            required: [port]
                            properties:
                              port:
                                description: The port inside the container.
                                type: integer
                                minimum: 1
                                maximum: 65535
                              path:
                                description: The path, with a query if it needs one. Absent means /.
                                type: string
                                format: http-path
                              scheme:
                                description: With HTTPS the certificate is not verified. Absent means HTTP.
                                type: string
                                enum: [HTTP, HTTPS]
                              httpHeaders:
                                description: Headers to send. Whoever may read the policy can read them.
                                type: array
                                maxItems: 20
                                items:
                                  type: object
                                  required: [name, value]
                                  properties:
                                    name:
                                      description: The header's name.
                                      type: string
                                      format: header-name
                                    value:
                                      description: Its value.
                                      type: string
                                      format: header-value
                          tcp:
                            description: Passes if the port accepts a connection.
                            type: object
                            required: [port]
                            properties:
                              port:
                                description: The port inside the container.
                                type: integer
                                minimum: 1
                                maximum: 65535
                          exec:
                            description: Passes if a command in the container exits with 0. Writing it needs the containers.exec permission.
                            type: object
                            required: [command]
                            properties:
                              command:
                                description: The program and its arguments. No shell is involved.
                                type: array
                                minItems: 1
                                maxItems: 100
                                items:
                                  type: string
                                  maxLength: 4096
                          initialDelaySeconds:
                            description: How long after the container's start it first runs. Absent means 0.
                            type: integer
                            minimum: 0
                            maximum: 3600
                          periodSeconds:
                            description: How often it runs. Absent means 10.
                            type: integer
                            minimum: 1
                            maximum: 3600
                          timeoutSeconds:
                            description: How long one run may take. Absent means 1.
                            type: integer
                            minimum: 1
                            maximum: 600
                          failureThreshold:
                            description: How many runs in a row must fail. Absent means 3.
                            type: integer
                            minimum: 1
                            maximum: 100
                together:
                  description: "Which containers of a Compose project on one host are updated as one. Release takes those of one repository, and those of one publisher that go between the same versions. Project takes all. Absent means Release."
                  type: string
                  enum: [Release, Project, None]
                data:
                  description: "Copies of the volumes and bind mounts. Setting it needs the permission containers.exec."
                  type: object
                  properties:
                    snapshot:
                      description: "Copies the data before a new release starts, and puts it back if that fails its verdict."
                      type: boolean
                    exclude:
                      description: "Paths in the containers, or names of volumes, that are neither copied nor restored."
                      type: array
                      maxItems: 100
                      items:
                        type: string
                        minLength: 1
                        maxLength: 1024
                    maxSize:
                      description: "An update is refused if its data is larger, such as 10Gi. Absent means that only the free disk limits it."
                      type: string
                      format: size
                    retention:
                      description: "How long the host keeps a snapshot. Absent means 30d."
                      type: string
                      format: duration
                    restoreOnRollback:
                      description: "Whether a rollback after the verdict restores the snapshot, which undoes what has been written since. OnFailure does so if the earlier release fails on the present data. Absent means Never."
                      type: string
                      enum: [Never, OnFailure, Always]
                writeBack:
                  description: "Where the new tag is written, so that Compose does not go back to the old one."
                  type: object
                  properties:
                    composeFile:
                      description: "Edits the Compose file, an override or .env on the host. Setting it needs the permission containers.exec."
                      type: boolean
                    git:
                      description: "Commits the same edit once the rollout has succeeded. Setting it needs the permission settings.modify."
                      type: object
                      required: [repositoryRef, paths]
                      properties:
                        repositoryRef:
                          description: "The repository, its branch and its credentials."
                          type: object
                          required: [name]
                          properties:
                            name:
                              description: "A GitRepository."
                              type: string
                              format: object-name
                        paths:
                          description: "The Compose files, from the top of the repository. Those in one folder are one project, with any overrides last."
                          type: array
                          minItems: 1
                          maxItems: 100
                          items:
                            type: string
                            minLength: 1
                            maxLength: 1024
                        pullRequest:
                          description: "Opens a pull request in place of committing to the branch."
                          type: boolean
                strategy:
                  description:
                    StopFirst stops the old container before the new one starts. StartFirst keeps it serving until the new one
                    is healthy, where ports and addresses allow.
                  type: string
                  enum: [StopFirst, StartFirst]
                  default: StopFirst
                hooks:
                  description: Commands run inside the container. Writing them needs the containers.exec permission.
                  type: object
                  properties:
                    preUpdate:
                      description: Runs in the old container. Exit code 75 skips the update, and any other failure stops it.
                      type: object
                      required: [command]
                      properties:
                        command:
                          description: The program and its arguments. No shell is involved.
                          type: array
                          minItems: 1
                          items:
                            type: string
                        timeout:
                          description: How long it may run. 0s means no limit.
                          type: string
                          format: duration
                          default: 30s
                    postUpdate:
                      description: Runs in the new container once it has passed its verdict.
                      type: object
                      required: [command]
                      properties:
                        command:
                          description: The program and its arguments. No shell is involved.
                          type: array
                          minItems: 1
                          items:
                            type: string
                        timeout:
                          description: How long it may run. 0s means no limit.
                          type: string
                          format: duration
                          default: 30s
                hardening:
                  description: Restrictions to add to each container at its next update. One that fails under them is rolled back.
                  type: object
                  properties:
                    noNewPrivileges:
                      description: Keeps setuid programs from gaining privileges.
                      type: boolean
                    dropCapabilities:
                      description: Linux capabilities to drop. ALL keeps those that were added to the container by name.
                      type: array
                      maxItems: 100
                      items:
                        type: string
                        enum:
                          [
                            ALL,
                            AUDIT_CONTROL,
                            AUDIT_READ,
                            AUDIT_WRITE,
                            BLOCK_SUSPEND,
                            BPF,
                            CHECKPOINT_RESTORE,
                            CHOWN,
                            DAC_OVERRIDE,
                            DAC_READ_SEARCH,
                            FOWNER,
                            FSETID,
                            IPC_LOCK,
                            IPC_OWNER,
                            KILL,
                            LEASE,
                            LINUX_IMMUTABLE,
                            MAC_ADMIN,
                            MAC_OVERRIDE,
                            MKNOD,
                            NET_ADMIN,
                            NET_BIND_SERVICE,
                            NET_BROADCAST,
                            NET_RAW,
                            PERFMON,
                            SETFCAP,
                            SETGID,
                            SETPCAP,
                            SETUID,
                            SYSLOG,
                            SYS_ADMIN,
                            SYS_BOOT,
                            SYS_CHROOT,
                            SYS_MODULE,
                            SYS_NICE,
                            SYS_PACCT,
                            SYS_PTRACE,
                            SYS_RAWIO,
                            SYS_RESOURCE,
                            SYS_TIME,
                            SYS_TTY_CONFIG,
                            WAKE_ALARM,
                          ]
                    user:
                      description: The uid or uid:gid to run as, in numbers other than 0, such as "1000:1000".
                      type: string
                      format: non-root-user
                    readOnlyRoot:
                      description: Lets the container write only to its mounts.
                      type: boolean
                rollout:
                  description:
                    How an update spreads over the hosts. Absent means that one container goes first and passes its probation, and
                    that any failure halts the rest.
                  type: object
                  properties:
                    steps:
                      description:
                        How many hosts have it by the end of each step. The rest follow after the last. Absent means one container, then
                        the rest.
                      type: array
                      minItems: 1
                      maxItems: 50
                      items:
                        type: object
                        required: [hosts]
                        properties:
                          hosts:
                            description: A number of hosts, or a percentage such as 25%, rounded up. It includes the earlier steps.
                            x-kubernetes-int-or-string: true
                          soak:
                            description: How long the step's containers must stay healthy before the next step. It lengthens their probation, so one that does not is rolled back, and counts as a failure.
                            type: string
                            format: duration
                    maxUnavailable:
                      description:
                        "How many hosts may be updating at once: a number, or a percentage rounded down to no less than one. Absent
                        means 10%."
                      x-kubernetes-int-or-string: true
                    maxFailures:
                      description: How many containers may fail before the rollout stops. Absent means 0.
                      type: integer
                      minimum: 0
                    onFailure:
                      description: Halt leaves updated hosts as they are, and Rollback rolls them back too. Absent means Halt.
                      type: string
                      enum: [Halt, Rollback]
            status:
              description: What Sentinel has observed. Written by Sentinel.
              type: object
              default: {}
              properties:
                observedGeneration:
                  description: The metadata.generation that this status describes.
                  type: integer
                containers:
                  description: How many containers the policy governs.
                  type: integer
                writeBack:
                  description: "What has been written to Git."
                  type: object
                  properties:
                    revision:
                      description: "Identifies the images that were last written, or tried."
                      type: string
                    state:
                      description: "Written, or Failed until the next try."
                      type: string
                      enum: [Written, Failed]
                    message:
                      description: "What was done, or why it failed and the remedy."
                      type: string
                    pullRequests:
                      description: "The URLs of the pull requests that hold the last change."
                      type: array
                      items:
                        type: string
                    failures:
                      description: "How many tries in a row have failed."
                      type: integer
                    retryAt:
                      description: "When it is tried again."
                      type: string
                      format: date-time
                updatesAvailable:
                  description: How many of them have an update.
                  type: integer
                conditions:
                  description: "Ready: the policy is applied."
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
                        enum: [Applied, NoContainers]
                      message:
                        description: Why, in a sentence, with the remedy if there is one.
                        type: string
                      lastTransitionTime:
                        description: When the status last changed.
                        type: string
                        format: date-time
