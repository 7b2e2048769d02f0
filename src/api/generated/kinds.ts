// Generated from crds/ by "npm run generate". Do not edit.
import type { Kind, ObjectMeta } from "../objects.js";

/**
 * One request by an agent for a client certificate. The server accepts a certificate only while its object is Issued.
 */
export interface Certificate {
  apiVersion: "sentinel.dev/v1";
  kind: "Certificate";
  metadata: ObjectMeta;
  /**
   * The request.
   */
  spec: {
    /**
     * The Host that it is for.
     */
    host: string;
    /**
     * The host id to put in the certificate.
     */
    hostID: string;
    /**
     * The PKCS#10 request, as base64 of its DER.
     */
    request: string;
  };
  /**
   * What Sentinel has observed. Written by Sentinel.
   */
  status: {
    /**
     * The metadata.generation that this status describes.
     */
    observedGeneration?: number;
    /**
     * Pending until it is signed. Revoked is final.
     */
    phase: "Pending" | "Issued" | "Revoked" | "Failed";
    /**
     * The signed certificate, as PEM.
     */
    certificate?: string;
    /**
     * Its serial number, in lower-case hex.
     */
    serial?: string;
    /**
     * When it expires, and this object is removed.
     */
    notAfter?: string;
    /**
     * When it was revoked.
     */
    revokedAt?: string;
    /**
     * Why it was revoked or could not be signed.
     */
    message?: string;
  };
}

export const Certificate: Kind<Certificate> = {
  "kind": "Certificate",
  "plural": "certificates",
  "singular": "certificate",
  "shortNames": [
    "cert",
    "certs"
  ],
  "hasStatus": true,
  "readPermission": "settings.view",
  "selectableFields": [
    "spec.host",
    "status.phase"
  ],
  "columns": [
    {
      "name": "Host",
      "type": "string",
      "jsonPath": ".spec.host"
    },
    {
      "name": "Phase",
      "type": "string",
      "jsonPath": ".status.phase"
    },
    {
      "name": "Expires",
      "type": "string",
      "jsonPath": ".status.notAfter"
    },
    {
      "name": "Age",
      "type": "date",
      "jsonPath": ".metadata.creationTimestamp"
    },
    {
      "name": "Serial",
      "type": "string",
      "jsonPath": ".status.serial",
      "priority": 1
    }
  ]
};

/**
 * A Portainer whose Docker endpoints become Hosts, or an Nginx Proxy Manager that gives containers their public URLs.
 */
export interface Connector {
  apiVersion: "sentinel.dev/v1";
  kind: "Connector";
  metadata: ObjectMeta;
  /**
   * Its address and credentials.
   */
  spec: {
    /**
     * The product.
     */
    type: "Portainer" | "NginxProxyManager";
    /**
     * The address of its web interface.
     */
    url: string;
    /**
     * Its credentials.
     */
    secretRef: {
      /**
       * A Secret with the key token for Portainer, or with email and password for Nginx Proxy Manager.
       */
      name: string;
    };
    /**
     * PEM certificates to trust for it, besides the usual ones.
     */
    ca?: string;
    /**
     * Accepts any certificate.
     */
    insecure: boolean;
    /**
     * The time between syncs.
     */
    interval: string;
    /**
     * For the type Portainer.
     */
    portainer?: {
      /**
       * Manages only the endpoints with these names, given as globs.
       */
      endpoints?: string[];
      /**
       * Labels for its Hosts, for policies to select.
       */
      hostLabels?: {
        [k: string]: string;
      };
    };
    /**
     * For the type NginxProxyManager.
     */
    nginxProxyManager?: {
      /**
       * The Host that it runs on. If absent, the only one that runs its image, or else the only Host.
       */
      host?: string;
    };
  };
  /**
   * What Sentinel has observed. Written by Sentinel.
   */
  status: {
    /**
     * The metadata.generation that this status describes.
     */
    observedGeneration?: number;
    /**
     * When it was last tried.
     */
    lastCheck?: string;
    /**
     * Identifies the spec and the Secret that were tried, so that a change to either causes another try.
     */
    access?: string;
    /**
     * How many tries in a row have failed.
     */
    failures?: number;
    /**
     * Portainer's endpoints, as last read.
     */
    endpoints?: {
      /**
       * Its number in Portainer.
       */
      id: number;
      /**
       * Its name in Portainer.
       */
      name: string;
      /**
       * The host and port at which Portainer reaches it, unless that is a socket.
       */
      address?: string;
      /**
       * The ID of its Docker engine.
       */
      engineID?: string;
      /**
       * The host name that its engine gives.
       */
      machine?: string;
      /**
       * Managed has a Host. Overlap is skipped, because another source has the same engine.
       */
      state: "Found" | "Managed" | "Overlap" | "Unreachable" | "Unsupported";
      /**
       * Its Host, or for Overlap the Host that has the engine.
       */
      host?: string;
      /**
       * Why it is skipped.
       */
      message?: string;
      /**
       * When the overlap was found.
       */
      since?: string;
    }[];
    /**
     * The enabled proxy hosts of Nginx Proxy Manager, as last read.
     */
    routes?: {
      /**
       * The public address.
       */
      url: string;
      /**
       * The name or address that it forwards to.
       */
      forwardHost: string;
      /**
       * The port that it forwards to.
       */
      forwardPort: number;
    }[];
    /**
     * Ready: it answers, and accepts the login.
     */
    conditions: {
      /**
       * What the condition is about.
       */
      type: "Ready";
      /**
       * Whether the condition is true.
       */
      status: "True" | "False" | "Unknown";
      /**
       * Why, in one word.
       */
      reason:
        | "Connected"
        | "Misconfigured"
        | "Blocked"
        | "Unreachable"
        | "UntrustedCertificate"
        | "InvalidRequest"
        | "InvalidResponse"
        | "Unauthorized"
        | "NotFound"
        | "RateLimited"
        | "Refused";
      /**
       * Why, in a sentence, with the remedy if there is one.
       */
      message: string;
      /**
       * When the status last changed.
       */
      lastTransitionTime: string;
    }[];
  };
}

export const Connector: Kind<Connector> = {
  "kind": "Connector",
  "plural": "connectors",
  "singular": "connector",
  "shortNames": [],
  "hasStatus": true,
  "readPermission": "settings.view",
  "writePermission": "settings.modify",
  "selectableFields": [
    "spec.type"
  ],
  "columns": [
    {
      "name": "Type",
      "type": "string",
      "jsonPath": ".spec.type"
    },
    {
      "name": "URL",
      "type": "string",
      "jsonPath": ".spec.url"
    },
    {
      "name": "Ready",
      "type": "string",
      "jsonPath": ".status.conditions[?(@.type==\"Ready\")].status"
    },
    {
      "name": "Reason",
      "type": "string",
      "jsonPath": ".status.conditions[?(@.type==\"Ready\")].reason"
    },
    {
      "name": "Age",
      "type": "date",
      "jsonPath": ".metadata.creationTimestamp"
    },
    {
      "name": "Message",
      "type": "string",
      "jsonPath": ".status.conditions[?(@.type==\"Ready\")].message",
      "priority": 1
    }
  ]
};

/**
 * One container on one host, named <host>.<container>.
 */
export interface Container {
  apiVersion: "sentinel.dev/v1";
  kind: "Container";
  metadata: ObjectMeta;
  /**
   * Which container it is.
   */
  spec: {
    /**
     * The Host that it is on.
     */
    host: string;
    /**
     * Its name in Docker.
     */
    name: string;
  };
  /**
   * What Sentinel has observed. Written by Sentinel.
   */
  status: {
    /**
     * The metadata.generation that this status describes.
     */
    observedGeneration?: number;
    /**
     * Its ID in Docker.
     */
    id?: string;
    /**
     * The image reference that it was created with.
     */
    image: string;
    /**
     * The registry digest of the image that it runs. Absent if that image came from no registry.
     */
    digest?: string;
    /**
     * Every repository@digest known for the image that it runs.
     */
    repoDigests?: string[];
    /**
     * The os/architecture[/variant] of that image.
     */
    platform?: string;
    /**
     * When that image was built.
     */
    imageCreated?: string;
    /**
     * Docker's state, such as running or exited.
     */
    state?: string;
    /**
     * starting, healthy or unhealthy. Absent without a health check.
     */
    health?: string;
    /**
     * When it was created.
     */
    created?: string;
    /**
     * Its published ports.
     */
    ports?: {
      /**
       * The address on the host.
       */
      hostIP?: string;
      /**
       * The port on the host.
       */
      hostPort?: number;
      /**
       * The port in the container.
       */
      containerPort: number;
      /**
       * tcp, udp or sctp.
       */
      protocol: string;
    }[];
    /**
     * Its public addresses, as a Connector for Nginx Proxy Manager finds them.
     */
    urls?: string[];
    /**
     * Its Docker labels. A value is hidden if its key suggests a secret.
     */
    labels?: {
      [k: string]: string;
    };
    /**
     * The containers on the same host that it needs, by name.
     */
    dependsOn?: string[];
    /**
     * Why the agent would refuse to replace it.
     */
    refusal?: {
      /**
       * The cause, in one word.
       */
      reason: string;
      /**
       * The cause, in a sentence, with the remedy.
       */
      message: string;
    };
    /**
     * How much access to the host it has. Absent if the agent does not report this.
     */
    posture?: {
      /**
       * It has every capability and the host's devices.
       */
      privileged: boolean;
      /**
       * It is started as user 0, whatever its program does afterwards.
       */
      root: boolean;
      /**
       * The Linux capabilities that were added to it, without CAP_.
       */
      addedCapabilities: string[];
      /**
       * The engine's socket, or a folder that usually holds it, is mounted in it.
       */
      dockerSocket: boolean;
      /**
       * A setuid program gains no privileges in it.
       */
      noNewPrivileges: boolean;
      /**
       * It can write only to its mounts.
       */
      readOnlyRoot: boolean;
    };
    /**
     * The agent's warnings about replacing it.
     */
    notices?: {
      /**
       * The cause, in one word.
       */
      reason: string;
      /**
       * The cause, in a sentence, with the remedy.
       */
      message: string;
    }[];
    /**
     * Problems with its labels or dependencies.
     */
    warnings?: {
      /**
       * The cause, in one word.
       */
      reason: string;
      /**
       * The cause, in a sentence, with the remedy.
       */
      message: string;
    }[];
    /**
     * What a rollback would return to.
     */
    previous?: {
      /**
       * The image reference.
       */
      image: string;
      /**
       * Its digest.
       */
      digest?: string;
    };
    /**
     * The policy that applies.
     */
    policy?: {
      /**
       * auto, manual or pinned.
       */
      mode: "auto" | "manual" | "pinned";
      /**
       * What decided the mode: a label on the container, an UpdatePolicy, or the default in Settings.
       */
      source: "Label" | "UpdatePolicy" | "Settings";
      /**
       * The UpdatePolicy that selects it, even where a label decides the mode.
       */
      name?: string;
      /**
       * How far its tag may move.
       */
      track?: "digest" | "patch" | "minor" | "major";
      /**
       * The cron expression by which its image is checked, if a label gives one.
       */
      schedule?: string;
      /**
       * How long a release must have been known, if the policy has a minimum age.
       */
      minAge?: string;
      /**
       * Its tag is written back, so it is updated even if its reference names a digest.
       */
      writeBack?: boolean;
    };
    /**
     * Whether there is something newer.
     */
    update: {
      /**
       * Unknown means that no check has succeeded, or that the last one failed.
       */
      state: "UpToDate" | "Available" | "Unknown" | "NotApplicable";
      /**
       * The reference that it would move to.
       */
      image?: string;
      /**
       * The digest that it would move to.
       */
      digest?: string;
      /**
       * When Sentinel first saw that digest.
       */
      firstSeen?: string;
      /**
       * Why, in one word.
       */
      reason?: string;
      /**
       * Why, in a sentence, with the remedy if there is one.
       */
      message?: string;
      /**
       * When that digest first failed outside this container's Rollout. The Rollout then needs a later approval.
       */
      failedAt?: string;
      /**
       * The image's version label is lower than that of the running one, so the update needs approval.
       */
      downgrade?: boolean;
      /**
       * It waits for approval even in auto mode. The message says why.
       */
      needsApproval?: boolean;
      /**
       * The containers that it moves together with, if there are any.
       */
      stack?: {
        /**
         * The Compose project, or the value of the label sentinel.stack.
         */
        name: string;
        /**
         * All that move, itself included. The ContainerUpdate is named after the first.
         */
        members: {
          /**
           * The container's name in Docker.
           */
          container: string;
          /**
           * The reference that it would move to.
           */
          image: string;
          /**
           * The digest that it would move to.
           */
          digest: string;
        }[];
        /**
         * Members that are pinned, and so hold the others.
         */
        pinned?: string[];
        /**
         * Members whose image is expected, but has not been found yet.
         */
        waitingFor?: string[];
        /**
         * When that wait ends.
         */
        until?: string;
      };
      /**
       * References with higher tags than the one offered, which are still under the minimum age.
       */
      waiting?: string[];
      /**
       * The host's engine checks its image, because the server cannot reach the registry.
       */
      checkedByHost?: boolean;
      /**
       * The newest tag that lies outside the tracked range.
       */
      beyond?: string;
      /**
       * When the registry last answered. Given only while the state is Unknown.
       */
      lastGoodCheck?: string;
      /**
       * The Rollout that carries the update.
       */
      rollout?: string;
    };
  };
}

export const Container: Kind<Container> = {
  "kind": "Container",
  "plural": "containers",
  "singular": "container",
  "shortNames": [
    "ctr"
  ],
  "hasStatus": true,
  "readPermission": "containers.view",
  "selectableFields": [
    "spec.host",
    "spec.name",
    "status.state",
    "status.policy.mode",
    "status.update.state"
  ],
  "columns": [
    {
      "name": "Image",
      "type": "string",
      "jsonPath": ".status.image"
    },
    {
      "name": "State",
      "type": "string",
      "jsonPath": ".status.state"
    },
    {
      "name": "Mode",
      "type": "string",
      "jsonPath": ".status.policy.mode"
    },
    {
      "name": "Update",
      "type": "string",
      "jsonPath": ".status.update.state"
    },
    {
      "name": "Reason",
      "type": "string",
      "jsonPath": ".status.update.reason"
    },
    {
      "name": "Age",
      "type": "date",
      "jsonPath": ".metadata.creationTimestamp"
    },
    {
      "name": "Target",
      "type": "string",
      "jsonPath": ".status.update.image",
      "priority": 1
    },
    {
      "name": "Beyond",
      "type": "string",
      "jsonPath": ".status.update.beyond",
      "priority": 1
    },
    {
      "name": "Policy",
      "type": "string",
      "jsonPath": ".status.policy.name",
      "priority": 1
    },
    {
      "name": "URL",
      "type": "string",
      "jsonPath": ".status.urls[*]",
      "priority": 1
    },
    {
      "name": "Health",
      "type": "string",
      "jsonPath": ".status.health",
      "priority": 1
    }
  ]
};

/**
 * One attempt to replace one container. Together they are the history.
 */
export interface ContainerUpdate {
  apiVersion: "sentinel.dev/v1";
  kind: "ContainerUpdate";
  metadata: ObjectMeta;
  /**
   * What is attempted.
   */
  spec: {
    /**
     * The Host.
     */
    host: string;
    /**
     * The container's name in Docker.
     */
    container: string;
    /**
     * Update replaces the container, Pull only fetches the image, and Rollback returns to the image and configuration from before the last update.
     */
    action: "Update" | "Pull" | "Rollback";
    /**
     * The reference to move to.
     */
    image: string;
    /**
     * The digest to move to.
     */
    digest: string;
    /**
     * The reference that the container had when this was decided.
     */
    fromImage?: string;
    /**
     * The digest that it ran then.
     */
    fromDigest?: string;
    /**
     * The Compose project or stack that its members belong to.
     */
    stack?: string;
    /**
     * The other containers that move with it, all or none.
     */
    members?: {
      /**
       * The container's name in Docker.
       */
      container: string;
      /**
       * The reference to move to.
       */
      image: string;
      /**
       * The digest to move to.
       */
      digest: string;
      /**
       * The reference that it had when this was decided.
       */
      fromImage?: string;
      /**
       * The digest that it ran then.
       */
      fromDigest?: string;
    }[];
    /**
     * A rollback also restores the snapshot from before the update.
     */
    restoreData?: boolean;
    /**
     * The Rollout that this is part of. Absent if a user asked for it.
     */
    rollout?: string;
    /**
     * Why Sentinel rolls the container back: it failed a probation that the server watched, or the whole Rollout is being undone.
     */
    cause?: "Unhealthy" | "Undo";
    /**
     * The soak time of its step in the Rollout. Its probation lasts at least as long.
     */
    soak?: string;
    /**
     * The user who asked for it, or who approved its Rollout.
     */
    requestedBy?: string;
  };
  /**
   * What Sentinel has observed. Written by Sentinel.
   */
  status: {
    /**
     * The metadata.generation that this status describes.
     */
    observedGeneration?: number;
    /**
     * RolledBack: the replacement failed and the original is back. Failed: it could not be attempted or undone. Skipped: the agent chose to change nothing. A failed probation turns Succeeded into RolledBack or Failed.
     */
    phase: "Pending" | "Running" | "Succeeded" | "RolledBack" | "Failed" | "Skipped";
    /**
     * Why, in one word.
     */
    reason?: string;
    /**
     * Why, in a sentence, with the remedy if there is one.
     */
    message?: string;
    /**
     * The digest that the agent reports to have run, if that is not spec.digest. Only Docker-Sentinel's agent, which pulls by tag, can do that.
     */
    digest?: string;
    /**
     * When it was sent to the agent.
     */
    startedAt?: string;
    /**
     * When it ended, not counting its probation.
     */
    finishedAt?: string;
    /**
     * The period in which the new container is still watched after passing its verdict. Absent if there was none.
     */
    probation?: {
      /**
       * Inconclusive: it ended with no verdict, as when a user stopped the container. RollingBack: the release failed, and the previous one is not back yet.
       */
      phase: "Running" | "Passed" | "Inconclusive" | "RollingBack" | "Failed";
      /**
       * When it is due to end.
       */
      until: string;
      /**
       * Who watches the container. The server does so only if the agent is too old, and relies on the reported state.
       */
      watchedBy: "Agent" | "Server";
      /**
       * Why it did not pass, in one word.
       */
      reason?: string;
      /**
       * Why it did not pass, in a sentence.
       */
      message?: string;
      /**
       * When it passed, failed or became inconclusive.
       */
      finishedAt?: string;
    };
    /**
     * The last log lines of a replacement that failed. Reading them needs logs.view.
     */
    logs?: string;
    /**
     * The hooks that ran.
     */
    hooks?: {
      /**
       * pre-update or post-update.
       */
      phase: string;
      /**
       * The member that it ran in, if the update has several.
       */
      container?: string;
      /**
       * The exit code, or -1 if there was none.
       */
      exitCode: number;
      /**
       * The end of what it printed. Reading it needs logs.view.
       */
      output?: string;
      /**
       * Why it did not finish.
       */
      error?: string;
    }[];
    /**
     * Problems that did not stop the update.
     */
    warnings?: {
      /**
       * The cause, in one word.
       */
      reason: string;
      /**
       * The cause, in a sentence, with the remedy.
       */
      message: string;
    }[];
  };
}

export const ContainerUpdate: Kind<ContainerUpdate> = {
  "kind": "ContainerUpdate",
  "plural": "containerupdates",
  "singular": "containerupdate",
  "shortNames": [
    "cu"
  ],
  "hasStatus": true,
  "readPermission": "history.view",
  "selectableFields": [
    "spec.host",
    "spec.container",
    "spec.rollout",
    "status.phase"
  ],
  "columns": [
    {
      "name": "Host",
      "type": "string",
      "jsonPath": ".spec.host"
    },
    {
      "name": "Container",
      "type": "string",
      "jsonPath": ".spec.container"
    },
    {
      "name": "Image",
      "type": "string",
      "jsonPath": ".spec.image"
    },
    {
      "name": "Phase",
      "type": "string",
      "jsonPath": ".status.phase"
    },
    {
      "name": "Probation",
      "type": "string",
      "jsonPath": ".status.probation.phase"
    },
    {
      "name": "Reason",
      "type": "string",
      "jsonPath": ".status.reason"
    },
    {
      "name": "Age",
      "type": "date",
      "jsonPath": ".metadata.creationTimestamp"
    },
    {
      "name": "Action",
      "type": "string",
      "jsonPath": ".spec.action",
      "priority": 1
    },
    {
      "name": "From",
      "type": "string",
      "jsonPath": ".spec.fromImage",
      "priority": 1
    },
    {
      "name": "Message",
      "type": "string",
      "jsonPath": ".status.message",
      "priority": 1
    }
  ]
};

/**
 * Lets one agent enroll, once. POST to its secret subresource to get the token itself.
 */
export interface EnrollmentToken {
  apiVersion: "sentinel.dev/v1";
  kind: "EnrollmentToken";
  metadata: ObjectMeta;
  /**
   * What the token allows.
   */
  spec: {
    /**
     * How long the token lasts once its secret has been issued.
     */
    ttl: string;
    /**
     * The Host that the agent becomes, whatever name it reports. Needed to claim a Host that already exists.
     */
    hostName?: string;
    /**
     * Labels put on the Host at enrollment.
     */
    hostLabels?: {
      [k: string]: string;
    };
  };
  /**
   * What Sentinel has observed. Written by Sentinel.
   */
  status: {
    /**
     * The metadata.generation that this status describes.
     */
    observedGeneration?: number;
    /**
     * Pending until the secret is fetched, then Issued, and finally Used or Expired.
     */
    phase: "Pending" | "Issued" | "Used" | "Expired";
    /**
     * When the secret was fetched.
     */
    issuedAt?: string;
    /**
     * When the secret stops working.
     */
    expiresAt?: string;
    /**
     * When an agent used it.
     */
    usedAt?: string;
    /**
     * The Host that used it.
     */
    host?: string;
  };
}

export const EnrollmentToken: Kind<EnrollmentToken> = {
  "kind": "EnrollmentToken",
  "plural": "enrollmenttokens",
  "singular": "enrollmenttoken",
  "shortNames": [
    "token",
    "tokens"
  ],
  "hasStatus": true,
  "readPermission": "settings.view",
  "writePermission": "settings.modify",
  "selectableFields": [
    "status.phase",
    "spec.hostName"
  ],
  "columns": [
    {
      "name": "Phase",
      "type": "string",
      "jsonPath": ".status.phase"
    },
    {
      "name": "For",
      "type": "string",
      "jsonPath": ".spec.hostName"
    },
    {
      "name": "Used-By",
      "type": "string",
      "jsonPath": ".status.host"
    },
    {
      "name": "Expires",
      "type": "string",
      "jsonPath": ".status.expiresAt"
    },
    {
      "name": "Age",
      "type": "date",
      "jsonPath": ".metadata.creationTimestamp"
    }
  ]
};

/**
 * Something that happened to an object, and why.
 */
export interface Event {
  apiVersion: "sentinel.dev/v1";
  kind: "Event";
  metadata: ObjectMeta;
  /**
   * The object.
   */
  involvedObject: {
    /**
     * Its kind.
     */
    kind: string;
    /**
     * Its name.
     */
    name: string;
    /**
     * Its uid.
     */
    uid: string;
  };
  /**
   * Warning if someone should look.
   */
  type: "Normal" | "Warning";
  /**
   * What happened, in one word.
   */
  reason: string;
  /**
   * What happened, in a sentence.
   */
  message: string;
  /**
   * How often it has happened.
   */
  count: number;
  /**
   * The first time.
   */
  firstTimestamp: string;
  /**
   * The latest time.
   */
  lastTimestamp: string;
}

export const Event: Kind<Event> = {
  "kind": "Event",
  "plural": "events",
  "singular": "event",
  "shortNames": [
    "ev"
  ],
  "hasStatus": false,
  "readPermission": "logs.view",
  "selectableFields": [
    "involvedObject.kind",
    "involvedObject.name",
    "involvedObject.uid",
    "type",
    "reason"
  ],
  "columns": [
    {
      "name": "Last-Seen",
      "type": "date",
      "jsonPath": ".lastTimestamp"
    },
    {
      "name": "Type",
      "type": "string",
      "jsonPath": ".type"
    },
    {
      "name": "Reason",
      "type": "string",
      "jsonPath": ".reason"
    },
    {
      "name": "Kind",
      "type": "string",
      "jsonPath": ".involvedObject.kind"
    },
    {
      "name": "Object",
      "type": "string",
      "jsonPath": ".involvedObject.name"
    },
    {
      "name": "Message",
      "type": "string",
      "jsonPath": ".message"
    },
    {
      "name": "Count",
      "type": "integer",
      "jsonPath": ".count",
      "priority": 1
    }
  ]
};

/**
 * A folder of manifests in Git, which Sentinel applies and keeps applied.
 */
export interface GitRepository {
  apiVersion: "sentinel.dev/v1";
  kind: "GitRepository";
  metadata: ObjectMeta;
  /**
   * What to fetch, and what may be done with it.
   */
  spec: {
    /**
     * As for git clone, over HTTPS or SSH, and with no password in it.
     */
    url: string;
    /**
     * The branch to follow. With neither this nor tag, the repository's default branch.
     */
    branch?: string;
    /**
     * The tag to follow, in place of a branch.
     */
    tag?: string;
    /**
     * The folder to apply, with the folders in it, or one file.
     */
    path: string;
    /**
     * How often to look for a new commit. At least 1s.
     */
    interval: string;
    /**
     * The built-in role or Role that it acts with. Whoever writes this spec must have all of it. An operator can write policies, and most other kinds need admin.
     */
    role: string;
    /**
     * Deletes an object that it applied once the object has left the repository.
     */
    prune: boolean;
    /**
     * Lets prune delete Hosts too, which revokes their agents.
     */
    pruneHosts: boolean;
    /**
     * Stops fetching, applying and correcting drift.
     */
    suspend: boolean;
    /**
     * The credentials.
     */
    secretRef?: {
      /**
       * A Secret. For HTTPS it has the key token, and may have username. For SSH it has identity and known_hosts.
       */
      name: string;
    };
    /**
     * Turns the push webhook on.
     */
    webhookSecretRef?: {
      /**
       * A Secret whose key token holds the secret that the Git server was given.
       */
      name: string;
    };
    /**
     * Whose API opens pull requests, where Gitea also serves for Forgejo. Absent means GitHub or GitLab if the host's name says so, and otherwise Gitea.
     */
    forge?: "GitHub" | "GitLab" | "Gitea";
    /**
     * PEM certificates to trust for HTTPS.
     */
    ca?: string;
    /**
     * Allows http:// and git:// beyond loopback, where anyone on the way can forge a commit.
     */
    insecure: boolean;
  };
  /**
   * What Sentinel has observed. Written by Sentinel.
   */
  status: {
    /**
     * The metadata.generation that this status describes.
     */
    observedGeneration?: number;
    /**
     * The User who last changed the spec. The repository can never do more than they can.
     */
    declaredBy?: string;
    /**
     * The commit that was last applied.
     */
    commit?: string;
    /**
     * The first line of its message.
     */
    subject?: string;
    /**
     * When it was first applied.
     */
    appliedAt?: string;
    /**
     * How many objects it declares.
     */
    objects?: number;
    /**
     * The newest commit that was fetched. It differs from commit while it is refused.
     */
    fetchedCommit?: string;
    /**
     * When a fetch was last tried.
     */
    lastFetch?: string;
    /**
     * Counts the requests to sync now.
     */
    syncsRequested?: number;
    /**
     * The value of syncsRequested that this status answers.
     */
    syncsHandled?: number;
    /**
     * Objects that have left the repository and were not deleted, as Kind/name. At most 100.
     */
    unpruned?: string[];
    /**
     * Why the fetched commit is refused. At most 20.
     */
    problems?: {
      /**
       * The file, from the top of the repository.
       */
      file: string;
      /**
       * The line.
       */
      line?: number;
      /**
       * The field.
       */
      field?: string;
      /**
       * What is wrong, and the remedy.
       */
      message: string;
    }[];
    /**
     * Ready: the newest commit is applied.
     */
    conditions: {
      /**
       * What the condition is about.
       */
      type: "Ready";
      /**
       * Whether the condition is true.
       */
      status: "True" | "False" | "Unknown";
      /**
       * Why, in one word.
       */
      reason:
        | "Applied"
        | "Suspended"
        | "Blocked"
        | "Unreachable"
        | "UntrustedServer"
        | "Unauthorized"
        | "NotFound"
        | "Misconfigured"
        | "FetchFailed"
        | "TooLarge"
        | "Empty"
        | "InvalidCommit"
        | "Forbidden";
      /**
       * Why, in a sentence, with the remedy if there is one.
       */
      message: string;
      /**
       * When the status last changed.
       */
      lastTransitionTime: string;
    }[];
  };
}

export const GitRepository: Kind<GitRepository> = {
  "kind": "GitRepository",
  "plural": "gitrepositories",
  "singular": "gitrepository",
  "shortNames": [
    "gitrepo"
  ],
  "hasStatus": true,
  "readPermission": "settings.view",
  "writePermission": "settings.modify",
  "selectableFields": [],
  "columns": [
    {
      "name": "URL",
      "type": "string",
      "jsonPath": ".spec.url"
    },
    {
      "name": "Ready",
      "type": "string",
      "jsonPath": ".status.conditions[?(@.type==\"Ready\")].status"
    },
    {
      "name": "Age",
      "type": "date",
      "jsonPath": ".metadata.creationTimestamp"
    },
    {
      "name": "Status",
      "type": "string",
      "jsonPath": ".status.conditions[?(@.type==\"Ready\")].message"
    },
    {
      "name": "Role",
      "type": "string",
      "jsonPath": ".spec.role",
      "priority": 1
    },
    {
      "name": "Last-Fetch",
      "type": "date",
      "jsonPath": ".status.lastFetch",
      "priority": 1
    },
    {
      "name": "Commit",
      "type": "string",
      "jsonPath": ".status.commit",
      "priority": 1
    }
  ]
};

/**
 * A set of users to which a RoleBinding can grant a role. Its members name it in their own spec.groups, so it can be of any size.
 */
export interface Group {
  apiVersion: "sentinel.dev/v1";
  kind: "Group";
  metadata: ObjectMeta;
  /**
   * What the group is.
   */
  spec: {
    /**
     * The name shown to others.
     */
    displayName?: string;
    /**
     * Who belongs in it.
     */
    description?: string;
  };
  /**
   * What Sentinel has observed. Written by Sentinel.
   */
  status: {
    /**
     * The metadata.generation that this status describes.
     */
    observedGeneration?: number;
    /**
     * The directory that provisioned the group.
     */
    scim?: {
      /**
       * The ScimConnection's name.
       */
      connection: string;
      /**
       * Its uid. Only that connection sees this object.
       */
      connectionUID: string;
      /**
       * The directory's own id for it.
       */
      externalId?: string;
      /**
       * When the directory last changed it.
       */
      modifiedAt?: string;
    };
  };
}

export const Group: Kind<Group> = {
  "kind": "Group",
  "plural": "groups",
  "singular": "group",
  "shortNames": [],
  "hasStatus": true,
  "readPermission": "users.manage",
  "writePermission": "users.manage",
  "selectableFields": [],
  "columns": [
    {
      "name": "Display-Name",
      "type": "string",
      "jsonPath": ".spec.displayName"
    },
    {
      "name": "Age",
      "type": "date",
      "jsonPath": ".metadata.creationTimestamp"
    }
  ]
};

/**
 * A Docker host with an agent. Declare it ahead of time, or let enrollment create it.
 */
export interface Host {
  apiVersion: "sentinel.dev/v1";
  kind: "Host";
  metadata: ObjectMeta;
  /**
   * The desired state of the host.
   */
  spec: {
    /**
     * Active hosts take updates. Paused hosts finish what is running and start nothing new. Decommissioned hosts have their certificates revoked.
     */
    state: "Active" | "Paused" | "Decommissioned";
  };
  /**
   * What Sentinel has observed. Written by Sentinel.
   */
  status: {
    /**
     * The metadata.generation that this status describes.
     */
    observedGeneration?: number;
    /**
     * The identity given at enrollment, and the common name of the host's certificates. Enrolling again gives a new one.
     */
    hostID?: string;
    /**
     * The name that the agent enrolled under, if it has letters that metadata.name cannot hold.
     */
    displayName?: string;
    /**
     * When the host last enrolled.
     */
    enrolledAt?: string;
    /**
     * When the host was decommissioned. Its identity stays revoked until it enrolls again.
     */
    revokedAt?: string;
    /**
     * The version that the agent reports.
     */
    agentVersion?: string;
    /**
     * The features that the agent supports.
     */
    features?: string[];
    /**
     * The ID of the Docker engine. Cloned machines may share one.
     */
    engineID?: string;
    /**
     * Why the agent cannot read its Docker engine. Absent while it can.
     */
    engineError?: string;
    /**
     * The address that the agent last connected from.
     */
    address?: string;
    /**
     * How many containers the host has.
     */
    containers?: {
      /**
       * All containers.
       */
      total: number;
      /**
       * Those that are running.
       */
      running: number;
    };
    /**
     * How the agent's last connection ended.
     */
    lastDisconnect?: {
      /**
       * When.
       */
      time: string;
      /**
       * When the agent last sent something on that connection.
       */
      lastSeen?: string;
      /**
       * network: the connection was lost. cert: the certificate stopped being accepted. server: the server ended it.
       */
      category: "network" | "cert" | "server";
      /**
       * The details.
       */
      message: string;
    };
    /**
     * Present while a second live agent claims to be this host. Its updates are blocked meanwhile.
     */
    duplicateIdentity?: {
      /**
       * Where the second agent connects from.
       */
      address: string;
      /**
       * When updates resume, unless that agent is seen again.
       */
      until: string;
    };
    /**
     * Problems that need attention, but block nothing.
     */
    warnings?: {
      /**
       * The cause, in one word.
       */
      reason: string;
      /**
       * The cause, in a sentence, with the remedy.
       */
      message: string;
    }[];
    /**
     * Enrolled: it has an identity. Connected: its connection is open. Synced: the agent has the current policies and settings. Ready: it can take updates.
     */
    conditions: {
      /**
       * What the condition is about.
       */
      type: "Enrolled" | "Connected" | "Synced" | "Ready";
      /**
       * Whether the condition is true.
       */
      status: "True" | "False" | "Unknown";
      /**
       * Why, in one word.
       */
      reason:
        | "Enrolled"
        | "AwaitingEnrollment"
        | "Connected"
        | "Disconnected"
        | "NeverConnected"
        | "Synced"
        | "Syncing"
        | "NotAcknowledged"
        | "Ready"
        | "Paused"
        | "Decommissioned"
        | "EngineUnreachable"
        | "DuplicateIdentity";
      /**
       * Why, in a sentence, with the remedy if there is one.
       */
      message: string;
      /**
       * When the status last changed.
       */
      lastTransitionTime: string;
    }[];
  };
}

export const Host: Kind<Host> = {
  "kind": "Host",
  "plural": "hosts",
  "singular": "host",
  "shortNames": [],
  "hasStatus": true,
  "readPermission": "containers.view",
  "writePermission": "settings.modify",
  "selectableFields": [
    "spec.state",
    "status.hostID",
    "status.engineID"
  ],
  "columns": [
    {
      "name": "State",
      "type": "string",
      "jsonPath": ".spec.state"
    },
    {
      "name": "Ready",
      "type": "string",
      "jsonPath": ".status.conditions[?(@.type==\"Ready\")].status"
    },
    {
      "name": "Connected",
      "type": "string",
      "jsonPath": ".status.conditions[?(@.type==\"Connected\")].status"
    },
    {
      "name": "Containers",
      "type": "integer",
      "jsonPath": ".status.containers.total"
    },
    {
      "name": "Version",
      "type": "string",
      "jsonPath": ".status.agentVersion"
    },
    {
      "name": "Age",
      "type": "date",
      "jsonPath": ".metadata.creationTimestamp"
    },
    {
      "name": "Display-Name",
      "type": "string",
      "jsonPath": ".status.displayName"
    },
    {
      "name": "Address",
      "type": "string",
      "jsonPath": ".status.address",
      "priority": 1
    },
    {
      "name": "Reason",
      "type": "string",
      "jsonPath": ".status.conditions[?(@.type==\"Ready\")].reason",
      "priority": 1
    },
    {
      "name": "Host-ID",
      "type": "string",
      "jsonPath": ".status.hostID",
      "priority": 1
    }
  ]
};

/**
 * A single sign-on service, such as an OpenID Connect provider, Google, GitHub or Discord.
 */
export interface IdentityProvider {
  apiVersion: "sentinel.dev/v1";
  kind: "IdentityProvider";
  metadata: ObjectMeta;
  /**
   * The provider's address, who may sign in, and with which role.
   */
  spec: {
    /**
     * OIDC for any OpenID Connect provider. The others are presets that need no issuer.
     */
    type: "OIDC" | "Google" | "GitHub" | "Discord";
    /**
     * The name on the sign-in button. Defaults to the preset's, or the object's.
     */
    displayName?: string;
    /**
     * The issuer exactly as the provider writes it, with any slash at the end. For GitHub, the address of an Enterprise Server.
     */
    issuer?: string;
    /**
     * The id under which Sentinel is registered there.
     */
    clientID: string;
    /**
     * The client secret. Absent for a public client.
     */
    secretRef?: {
      /**
       * A Secret with the key clientSecret.
       */
      name: string;
    };
    /**
     * How the secret is sent. Absent means client_secret_post if the provider offers and accepts that, and otherwise client_secret_basic.
     */
    clientAuth?: "client_secret_post" | "client_secret_basic";
    /**
     * Where the provider sends the browser back to. Defaults to /api/auth/oidc/callback under SENTINEL_PUBLIC_URL.
     */
    redirectURL?: string;
    /**
     * Scopes to ask for beyond openid, profile and email, such as groups.
     */
    scopes?: string[];
    /**
     * PEM certificates to trust for it, besides the usual ones.
     */
    ca?: string;
    /**
     * Allows plain HTTP beyond loopback, and any certificate.
     */
    insecure: boolean;
    /**
     * Refuses new sign-ins through it while true.
     */
    disabled: boolean;
    /**
     * Creates a User at a person's first sign-in.
     */
    autoCreate: boolean;
    /**
     * The role of a User that it creates, unless a group gives one.
     */
    defaultRole: "admin" | "operator" | "viewer" | "none";
    /**
     * The claim that holds the username. Absent means preferred_username, then a verified email, then sub.
     */
    usernameClaim?: string;
    /**
     * The claim that lists somebody's groups. Use dots for a nested claim, such as realm_access.roles.
     */
    groupsClaim: string;
    /**
     * The role for each of the provider's groups. The highest wins. It is set at every sign-in, for Users that the provider made or SCIM provisioned.
     */
    groupRoles?: {
      [k: string]: "admin" | "operator" | "viewer" | "none";
    };
    /**
     * Allows only members of these groups. On GitHub they are org or org/team, and on Discord the ids of servers.
     */
    allowedGroups?: string[];
    /**
     * Allows only people with a verified address in these domains. At Google, only accounts of these Workspace domains.
     */
    allowedDomains?: string[];
    /**
     * Signs a person in as the existing User with their username. Safe only if people cannot choose their names there. Only an admin may turn it on.
     */
    linkByUsername: boolean;
  };
  /**
   * What Sentinel has observed. Written by Sentinel.
   */
  status: {
    /**
     * The metadata.generation that this status describes.
     */
    observedGeneration?: number;
    /**
     * The permissions of whoever declared it. Nobody who has more can sign in through it.
     */
    ceiling: (
      | "containers.view"
      | "settings.view"
      | "logs.view"
      | "history.view"
      | "containers.update"
      | "containers.approve"
      | "containers.rollback"
      | "containers.manage"
      | "containers.exec"
      | "settings.modify"
      | "users.manage"
    )[];
    /**
     * When it was last tried.
     */
    lastCheck?: string;
    /**
     * Identifies the spec and the Secret that were tried, so that a change to either causes another try.
     */
    access?: string;
    /**
     * Ready: it answers, and accepts the client's id and secret.
     */
    conditions: {
      /**
       * What the condition is about.
       */
      type: "Ready";
      /**
       * Whether the condition is true.
       */
      status: "True" | "False" | "Unknown";
      /**
       * Why, in one word.
       */
      reason:
        | "Reachable"
        | "Disabled"
        | "Blocked"
        | "Unreachable"
        | "UntrustedCertificate"
        | "InvalidResponse"
        | "IssuerMismatch"
        | "Unauthorized"
        | "Misconfigured";
      /**
       * Why, in a sentence, with the remedy if there is one.
       */
      message: string;
      /**
       * When the status last changed.
       */
      lastTransitionTime: string;
    }[];
  };
}

export const IdentityProvider: Kind<IdentityProvider> = {
  "kind": "IdentityProvider",
  "plural": "identityproviders",
  "singular": "identityprovider",
  "shortNames": [
    "idp"
  ],
  "hasStatus": true,
  "readPermission": "users.manage",
  "writePermission": "users.manage",
  "selectableFields": [],
  "columns": [
    {
      "name": "Type",
      "type": "string",
      "jsonPath": ".spec.type"
    },
    {
      "name": "Issuer",
      "type": "string",
      "jsonPath": ".spec.issuer"
    },
    {
      "name": "Ready",
      "type": "string",
      "jsonPath": ".status.conditions[?(@.type==\"Ready\")].status"
    },
    {
      "name": "Reason",
      "type": "string",
      "jsonPath": ".status.conditions[?(@.type==\"Ready\")].reason"
    },
    {
      "name": "Age",
      "type": "date",
      "jsonPath": ".metadata.creationTimestamp"
    }
  ]
};

/**
 * One image reference that some container runs or would move to, with the result of its last registry check.
 */
export interface Image {
  apiVersion: "sentinel.dev/v1";
  kind: "Image";
  metadata: ObjectMeta;
  /**
   * What is checked.
   */
  spec: {
    /**
     * The reference in full, as registry/repository:tag.
     */
    reference: string;
    /**
     * The Host whose engine checks it, because the server cannot reach the registry. Only that host's containers use the result.
     */
    host?: string;
    /**
     * Changing this value asks for a check now.
     */
    checkRequest?: string;
  };
  /**
   * What Sentinel has observed. Written by Sentinel.
   */
  status: {
    /**
     * The metadata.generation that this status describes.
     */
    observedGeneration?: number;
    /**
     * What the tag points to.
     */
    digest?: string;
    /**
     * When Sentinel first saw the tag point there.
     */
    firstSeen?: string;
    /**
     * When that image was built, if it says.
     */
    created?: string;
    /**
     * Those labels of that image that state its version.
     */
    versionLabels?: {
      [k: string]: string;
    };
    /**
     * What that image is built for. At a registry with a pull quota, it is read only when a container might move to it.
     */
    platforms?: {
      /**
       * os/architecture[/variant].
       */
      platform: string;
      /**
       * The digest of that platform's manifest.
       */
      digest: string;
    }[];
    /**
     * What the tag pointed to before, oldest first, as far as a minimum age may still choose it.
     */
    earlier?: {
      /**
       * Its digest.
       */
      digest: string;
      /**
       * When Sentinel first saw the tag point there.
       */
      firstSeen: string;
      /**
       * When it was built, if it says.
       */
      created?: string;
      /**
       * Those of its labels that state its version.
       */
      versionLabels?: {
        [k: string]: string;
      };
      /**
       * What it is built for.
       */
      platforms: {
        /**
         * os/architecture[/variant].
         */
        platform: string;
        /**
         * The digest of that platform's manifest.
         */
        digest: string;
      }[];
    }[];
    /**
     * What the registry knows of the digests that containers run under this reference.
     */
    running?: {
      /**
       * The digest that a container runs.
       */
      digest: string;
      /**
       * Whether the repository is known to contain it.
       */
      found: boolean;
      /**
       * What it is built for.
       */
      platforms?: {
        /**
         * os/architecture[/variant].
         */
        platform: string;
        /**
         * The digest of that platform's manifest.
         */
        digest: string;
      }[];
    }[];
    /**
     * Newer tags of the same variant, oldest first. At most the newest 250 each of patches, minors and majors.
     */
    newerTags?: string[];
    /**
     * A higher version that is published only with, or only without, a leading v.
     */
    restyledTag?: string;
    /**
     * The spec.checkRequest that the last check answered.
     */
    checkRequest?: string;
    /**
     * Identifies the Registry and the Secret that the last check used, so that a change to either causes another.
     */
    access?: string;
    /**
     * What the registry said was left of its pull quota, if it has one.
     */
    pullsLeft?: number;
    /**
     * How many checks in a row have failed.
     */
    failures?: number;
    /**
     * When a failed check is tried again.
     */
    retryAt?: string;
    /**
     * When it was last checked.
     */
    lastCheck?: string;
    /**
     * When a check last succeeded.
     */
    lastGoodCheck?: string;
    /**
     * Ready: the last check succeeded. TagsListed: it read the whole list of tags, which only a container that may change its tag needs. LoginAccepted: false while checks succeed only without the login.
     */
    conditions: {
      /**
       * What the condition is about.
       */
      type: "Ready" | "TagsListed" | "LoginAccepted";
      /**
       * Whether the condition is true.
       */
      status: "True" | "False" | "Unknown";
      /**
       * Why, in one word.
       */
      reason:
        | "Checked"
        | "Blocked"
        | "Unreachable"
        | "UntrustedCertificate"
        | "Unauthorized"
        | "NotFound"
        | "TagRemoved"
        | "RateLimited"
        | "InvalidResponse"
        | "Incomplete"
        | "Misconfigured";
      /**
       * Why, in a sentence, with the remedy if there is one.
       */
      message: string;
      /**
       * When the status last changed.
       */
      lastTransitionTime: string;
    }[];
  };
}

export const Image: Kind<Image> = {
  "kind": "Image",
  "plural": "images",
  "singular": "image",
  "shortNames": [
    "img"
  ],
  "hasStatus": true,
  "readPermission": "containers.view",
  "selectableFields": [
    "spec.reference"
  ],
  "columns": [
    {
      "name": "Reference",
      "type": "string",
      "jsonPath": ".spec.reference"
    },
    {
      "name": "Ready",
      "type": "string",
      "jsonPath": ".status.conditions[?(@.type==\"Ready\")].status"
    },
    {
      "name": "Checked",
      "type": "date",
      "jsonPath": ".status.lastCheck"
    },
    {
      "name": "Host",
      "type": "string",
      "jsonPath": ".spec.host",
      "priority": 1
    },
    {
      "name": "Digest",
      "type": "string",
      "jsonPath": ".status.digest",
      "priority": 1
    },
    {
      "name": "Reason",
      "type": "string",
      "jsonPath": ".status.conditions[?(@.type==\"Ready\")].reason",
      "priority": 1
    }
  ]
};

/**
 * One message for one Notifier, stored before it is sent.
 */
export interface Notification {
  apiVersion: "sentinel.dev/v1";
  kind: "Notification";
  metadata: ObjectMeta;
  /**
   * The message.
   */
  spec: {
    /**
     * The Notifier that sends it.
     */
    notifier: string;
    /**
     * What happened, as a Notifier's events name it.
     */
    event: string;
    /**
     * Warning if someone should look.
     */
    severity: "Normal" | "Warning";
    /**
     * The object that it happened to.
     */
    subject: {
      /**
       * Its kind.
       */
      kind: string;
      /**
       * Its name.
       */
      name: string;
    };
    /**
     * What happened, in a line.
     */
    title: string;
    /**
     * The details, with the remedy if there is one.
     */
    text: string;
    /**
     * When it happened.
     */
    time: string;
    /**
     * Facts for programs, such as image, digest, policy, host and container.
     */
    details?: {
      [k: string]: string;
    };
  };
  /**
   * What Sentinel has observed. Written by Sentinel.
   */
  status: {
    /**
     * The metadata.generation that this status describes.
     */
    observedGeneration?: number;
    /**
     * Failed means that it will not be tried again.
     */
    phase: "Pending" | "Delivered" | "Failed";
    /**
     * How often it has been tried.
     */
    attempts: number;
    /**
     * Why it failed, or which recipients were refused.
     */
    message?: string;
    /**
     * When it was delivered, or failed for good.
     */
    finishedAt?: string;
  };
}

export const Notification: Kind<Notification> = {
  "kind": "Notification",
  "plural": "notifications",
  "singular": "notification",
  "shortNames": [],
  "hasStatus": true,
  "readPermission": "settings.modify",
  "selectableFields": [
    "spec.notifier",
    "spec.event",
    "status.phase"
  ],
  "columns": [
    {
      "name": "Notifier",
      "type": "string",
      "jsonPath": ".spec.notifier"
    },
    {
      "name": "Event",
      "type": "string",
      "jsonPath": ".spec.event"
    },
    {
      "name": "Object",
      "type": "string",
      "jsonPath": ".spec.subject.name"
    },
    {
      "name": "Phase",
      "type": "string",
      "jsonPath": ".status.phase"
    },
    {
      "name": "Attempts",
      "type": "integer",
      "jsonPath": ".status.attempts"
    },
    {
      "name": "Age",
      "type": "date",
      "jsonPath": ".metadata.creationTimestamp"
    },
    {
      "name": "Message",
      "type": "string",
      "jsonPath": ".status.message",
      "priority": 1
    }
  ]
};

/**
 * Where to send notifications about rollouts and hosts.
 */
export interface Notifier {
  apiVersion: "sentinel.dev/v1";
  kind: "Notifier";
  metadata: ObjectMeta;
  /**
   * The service, and which events to send to it.
   */
  spec: {
    /**
     * The service.
     */
    type: "Webhook" | "Slack" | "Discord" | "Ntfy" | "Gotify" | "Telegram" | "Email";
    /**
     * The address of a webhook, a Gotify server or a Telegram Bot API server, if it is no secret. The Secret's url overrides it.
     */
    url?: string;
    /**
     * Its credentials.
     */
    secretRef?: {
      /**
       * A Secret with the keys that the type needs, among url, token, username, password, headers and signingKey.
       */
      name: string;
    };
    /**
     * PEM certificates to trust for it, besides the usual ones.
     */
    ca?: string;
    /**
     * The events to send. If absent, everything but RolloutStarted.
     */
    events?: (
      | "ApprovalNeeded"
      | "RolloutStarted"
      | "RolloutSucceeded"
      | "RolloutFailing"
      | "RolloutHalted"
      | "RolloutRolledBack"
      | "UpdateSucceeded"
      | "UpdateFailed"
      | "HostOffline"
      | "HostOnline"
      | "SourceOverlap"
      | "NotReady"
    )[];
    /**
     * Reports only the rollouts of these UpdatePolicies, given as globs. Other events are not affected.
     */
    policies?: string[];
    /**
     * How long a host must be offline, or a Registry or Connector not ready, before a notification is sent.
     */
    downFor: string;
    /**
     * For the type Telegram.
     */
    telegram?: {
      /**
       * The chat's number, in quotes, or a channel's @name.
       */
      chatID: string;
      /**
       * A topic of a forum group.
       */
      threadID?: number;
    };
    /**
     * For the type Email.
     */
    email?: {
      /**
       * The SMTP server.
       */
      host: string;
      /**
       * If absent, 587 for StartTLS, 465 for TLS and 25 for None.
       */
      port?: number;
      /**
       * StartTLS sends nothing unless the upgrade succeeds. TLS encrypts from the first byte.
       */
      security: "StartTLS" | "TLS" | "None";
      /**
       * The sender's address.
       */
      from: string;
      /**
       * The recipients' addresses.
       */
      to: string[];
    };
  };
  /**
   * What Sentinel has observed. Written by Sentinel.
   */
  status: {
    /**
     * The metadata.generation that this status describes.
     */
    observedGeneration?: number;
    /**
     * How many Notifications wait to be sent.
     */
    pending?: number;
    /**
     * When the service last accepted a message.
     */
    lastDelivery?: string;
    /**
     * Identifies the spec and the Secret that were tried, so that a change to either causes another try.
     */
    access?: string;
    /**
     * How many tries in a row have failed.
     */
    failures?: number;
    /**
     * When it is tried again after a failure.
     */
    retryAt?: string;
    /**
     * Ready: its settings are complete, and the last message sent with them was accepted.
     */
    conditions: {
      /**
       * What the condition is about.
       */
      type: "Ready";
      /**
       * Whether the condition is true.
       */
      status: "True" | "False" | "Unknown";
      /**
       * Why, in one word.
       */
      reason:
        | "Configured"
        | "Delivered"
        | "Misconfigured"
        | "Blocked"
        | "Unreachable"
        | "UntrustedCertificate"
        | "InvalidRequest"
        | "InvalidResponse"
        | "Unauthorized"
        | "NotFound"
        | "RateLimited"
        | "Refused";
      /**
       * Why, in a sentence, with the remedy if there is one.
       */
      message: string;
      /**
       * When the status last changed.
       */
      lastTransitionTime: string;
    }[];
  };
}

export const Notifier: Kind<Notifier> = {
  "kind": "Notifier",
  "plural": "notifiers",
  "singular": "notifier",
  "shortNames": [],
  "hasStatus": true,
  "readPermission": "settings.view",
  "writePermission": "settings.modify",
  "selectableFields": [
    "spec.type"
  ],
  "columns": [
    {
      "name": "Type",
      "type": "string",
      "jsonPath": ".spec.type"
    },
    {
      "name": "Ready",
      "type": "string",
      "jsonPath": ".status.conditions[?(@.type==\"Ready\")].status"
    },
    {
      "name": "Reason",
      "type": "string",
      "jsonPath": ".status.conditions[?(@.type==\"Ready\")].reason"
    },
    {
      "name": "Pending",
      "type": "integer",
      "jsonPath": ".status.pending"
    },
    {
      "name": "Last-Sent",
      "type": "date",
      "jsonPath": ".status.lastDelivery"
    },
    {
      "name": "Age",
      "type": "date",
      "jsonPath": ".metadata.creationTimestamp"
    },
    {
      "name": "Message",
      "type": "string",
      "jsonPath": ".status.conditions[?(@.type==\"Ready\")].message",
      "priority": 1
    }
  ]
};

/**
 * How to reach an image registry that needs a login, a private CA, plain HTTP or a mirror. Others need no Registry.
 */
export interface Registry {
  apiVersion: "sentinel.dev/v1";
  kind: "Registry";
  metadata: ObjectMeta;
  /**
   * Its address and credentials.
   */
  spec: {
    /**
     * The host, with its port if it has one, as image references write it. Docker Hub is docker.io. With a path, as in ghcr.io/acme, it covers only the repositories under that path, and the longest path wins.
     */
    host: string;
    /**
     * Allows plain HTTP, and any certificate.
     */
    insecure: boolean;
    /**
     * PEM certificates to trust for it, besides the usual ones. Each Docker engine needs its own copy.
     */
    ca?: string;
    /**
     * The login, for checks and for pulls.
     */
    secretRef?: {
      /**
       * A Secret with the keys username and password, or with identityToken. For Amazon ECR it can have accessKeyId and secretAccessKey instead.
       */
      name: string;
    };
    /**
     * Where to check first, in order. Each is a host, with a path if it puts one before the repository's name. A mirror's own login or CA goes in a Registry for it.
     */
    mirrors?: string[];
    /**
     * How many images are checked there at once.
     */
    concurrency: number;
  };
  /**
   * What Sentinel has observed. Written by Sentinel.
   */
  status: {
    /**
     * The metadata.generation that this status describes.
     */
    observedGeneration?: number;
    /**
     * When it was last tried.
     */
    lastCheck?: string;
    /**
     * Identifies the spec and the Secret that were tried, so that a change to either causes another try.
     */
    access?: string;
    /**
     * How many tries in a row have failed.
     */
    failures?: number;
    /**
     * When it is tried again after a failure.
     */
    retryAt?: string;
    /**
     * Ready: it answers, and accepts the login.
     */
    conditions: {
      /**
       * What the condition is about.
       */
      type: "Ready";
      /**
       * Whether the condition is true.
       */
      status: "True" | "False" | "Unknown";
      /**
       * Why, in one word.
       */
      reason:
        | "Reachable"
        | "Duplicate"
        | "Blocked"
        | "Unreachable"
        | "UntrustedCertificate"
        | "Unauthorized"
        | "NotFound"
        | "RateLimited"
        | "InvalidResponse"
        | "Misconfigured";
      /**
       * Why, in a sentence, with the remedy if there is one.
       */
      message: string;
      /**
       * When the status last changed.
       */
      lastTransitionTime: string;
    }[];
  };
}

export const Registry: Kind<Registry> = {
  "kind": "Registry",
  "plural": "registries",
  "singular": "registry",
  "shortNames": [
    "reg"
  ],
  "hasStatus": true,
  "readPermission": "settings.view",
  "writePermission": "settings.modify",
  "selectableFields": [
    "spec.host"
  ],
  "columns": [
    {
      "name": "Host",
      "type": "string",
      "jsonPath": ".spec.host"
    },
    {
      "name": "Ready",
      "type": "string",
      "jsonPath": ".status.conditions[?(@.type==\"Ready\")].status"
    },
    {
      "name": "Reason",
      "type": "string",
      "jsonPath": ".status.conditions[?(@.type==\"Ready\")].reason"
    },
    {
      "name": "Secret",
      "type": "string",
      "jsonPath": ".spec.secretRef.name"
    },
    {
      "name": "Age",
      "type": "date",
      "jsonPath": ".metadata.creationTimestamp"
    }
  ]
};

/**
 * Grants a role to users and groups, everywhere or on some hosts and containers only.
 */
export interface RoleBinding {
  apiVersion: "sentinel.dev/v1";
  kind: "RoleBinding";
  metadata: ObjectMeta;
  /**
   * Who gets which role, and where.
   */
  spec: {
    /**
     * The name of a Role, or admin, operator or viewer.
     */
    role: string;
    /**
     * Who gets it.
     */
    subjects: {
      /**
       * Whether the name is that of a User or of a Group.
       */
      kind: "User" | "Group";
      /**
       * The object's metadata.name.
       */
      name: string;
    }[];
    /**
     * Where the role applies. Every field that you set must match. Absent means everywhere.
     */
    scope?: {
      /**
       * The hosts. Absent means every host.
       */
      hostSelector?: {
        /**
         * Host names; * and ? are wildcards. One must match.
         */
        names?: string[];
        /**
         * Labels that a host must have, with exactly these values.
         */
        matchLabels?: {
          [k: string]: string;
        };
      };
      /**
       * The containers, on the hosts that are selected. Absent means all of them, and the hosts themselves.
       */
      containerSelector?: {
        /**
         * Container names; * and ? are wildcards. One must match.
         */
        names?: string[];
        /**
         * Labels that a container must have, with exactly these values.
         */
        matchLabels?: {
          [k: string]: string;
        };
      };
    };
  };
}

export const RoleBinding: Kind<RoleBinding> = {
  "kind": "RoleBinding",
  "plural": "rolebindings",
  "singular": "rolebinding",
  "shortNames": [],
  "hasStatus": false,
  "readPermission": "users.manage",
  "writePermission": "users.manage",
  "selectableFields": [
    "spec.role"
  ],
  "columns": [
    {
      "name": "Role",
      "type": "string",
      "jsonPath": ".spec.role"
    },
    {
      "name": "Subjects",
      "type": "string",
      "jsonPath": ".spec.subjects[*].name"
    },
    {
      "name": "Age",
      "type": "date",
      "jsonPath": ".metadata.creationTimestamp"
    }
  ]
};

/**
 * A set of permissions, which a RoleBinding grants. The names admin, operator, viewer and none are reserved.
 */
export interface Role {
  apiVersion: "sentinel.dev/v1";
  kind: "Role";
  metadata: ObjectMeta;
  /**
   * What the role allows.
   */
  spec: {
    /**
     * What the role is for.
     */
    description?: string;
    /**
     * The permissions. Whoever writes the role must have each of them.
     */
    permissions: (
      | "containers.view"
      | "containers.update"
      | "containers.approve"
      | "containers.rollback"
      | "containers.manage"
      | "containers.exec"
      | "settings.view"
      | "settings.modify"
      | "users.manage"
      | "logs.view"
      | "history.view"
    )[];
  };
}

export const Role: Kind<Role> = {
  "kind": "Role",
  "plural": "roles",
  "singular": "role",
  "shortNames": [],
  "hasStatus": false,
  "readPermission": "users.manage",
  "writePermission": "users.manage",
  "selectableFields": [],
  "columns": [
    {
      "name": "Permissions",
      "type": "string",
      "jsonPath": ".spec.permissions[*]"
    },
    {
      "name": "Age",
      "type": "date",
      "jsonPath": ".metadata.creationTimestamp"
    }
  ]
};

/**
 * The update of one policy's containers to one release.
 */
export interface Rollout {
  apiVersion: "sentinel.dev/v1";
  kind: "Rollout";
  metadata: ObjectMeta;
  /**
   * The policy and the release.
   */
  spec: {
    /**
     * The UpdatePolicy. Absent for containers that only a label or the default governs.
     */
    policy?: string;
    /**
     * The reference to move to, in full.
     */
    image: string;
    /**
     * The digest to move to.
     */
    digest: string;
    /**
     * The other images of a stack, which move together with this one.
     */
    members?: {
      /**
       * The UpdatePolicy of its containers.
       */
      policy?: string;
      /**
       * The reference to move to, in full.
       */
      image: string;
      /**
       * The digest to move to.
       */
      digest: string;
    }[];
  };
  /**
   * What Sentinel has observed. Written by Sentinel.
   */
  status: {
    /**
     * The metadata.generation that this status describes.
     */
    observedGeneration?: number;
    /**
     * The current phase.
     */
    phase:
      | "AwaitingApproval"
      | "Waiting"
      | "Progressing"
      | "Paused"
      | "Halted"
      | "RollingBack"
      | "RolledBack"
      | "Succeeded"
      | "Rejected"
      | "Superseded";
    /**
     * Why it is in this phase.
     */
    message?: string;
    /**
     * When it entered this phase.
     */
    phaseSince?: string;
    /**
     * How many containers it covers.
     */
    total?: number;
    /**
     * How many have been updated.
     */
    updated?: number;
    /**
     * How many are still being watched. Absent if none is.
     */
    onProbation?: number;
    /**
     * How many failed.
     */
    failed?: number;
    /**
     * How many are on hosts that are offline or paused, and will catch up.
     */
    deferred?: number;
    /**
     * The step that it has reached, from 1.
     */
    step?: number;
    /**
     * How many steps it has.
     */
    steps?: number;
    /**
     * How many hosts ran the release through a step, its probation and its soak.
     */
    provenHosts?: number;
    /**
     * When a step last ended.
     */
    provenAt?: string;
    /**
     * When the probation, soak, window, minimum age or retry that it waits for is due.
     */
    nextStart?: string;
    /**
     * What a user decided about this digest.
     */
    decision?: {
      /**
       * Ignored also skips the tag, whatever digest it gets, until this object is deleted or approved.
       */
      verdict: "Approved" | "Rejected" | "Ignored";
      /**
       * The username.
       */
      by: string;
      /**
       * When.
       */
      time: string;
    };
    /**
     * Who paused it. Absent unless it is paused.
     */
    pause?: {
      /**
       * The username.
       */
      by: string;
      /**
       * When.
       */
      time: string;
    };
    /**
     * Who asked for its containers to be rolled back.
     */
    undo?: {
      /**
       * The username.
       */
      by: string;
      /**
       * When.
       */
      time: string;
    };
    /**
     * When it first succeeded. A later failure only halts it.
     */
    succeededAt?: string;
    /**
     * When someone last asked for a retry. Failures before then no longer count.
     */
    retriedAt?: string;
    /**
     * When it had no containers left to update.
     */
    finishedAt?: string;
  };
}

export const Rollout: Kind<Rollout> = {
  "kind": "Rollout",
  "plural": "rollouts",
  "singular": "rollout",
  "shortNames": [
    "ro"
  ],
  "hasStatus": true,
  "readPermission": "containers.view",
  "selectableFields": [
    "spec.policy",
    "status.phase"
  ],
  "columns": [
    {
      "name": "Policy",
      "type": "string",
      "jsonPath": ".spec.policy"
    },
    {
      "name": "Image",
      "type": "string",
      "jsonPath": ".spec.image"
    },
    {
      "name": "Phase",
      "type": "string",
      "jsonPath": ".status.phase"
    },
    {
      "name": "Updated",
      "type": "integer",
      "jsonPath": ".status.updated"
    },
    {
      "name": "Failed",
      "type": "integer",
      "jsonPath": ".status.failed"
    },
    {
      "name": "Total",
      "type": "integer",
      "jsonPath": ".status.total"
    },
    {
      "name": "Age",
      "type": "date",
      "jsonPath": ".metadata.creationTimestamp"
    },
    {
      "name": "Digest",
      "type": "string",
      "jsonPath": ".spec.digest",
      "priority": 1
    },
    {
      "name": "Message",
      "type": "string",
      "jsonPath": ".status.message",
      "priority": 1
    }
  ]
};

/**
 * Lets one directory provision Users and Groups by SCIM 2.0. POST to its secret subresource to get a new token.
 */
export interface ScimConnection {
  apiVersion: "sentinel.dev/v1";
  kind: "ScimConnection";
  metadata: ObjectMeta;
  /**
   * Its owner, and the defaults for its users.
   */
  spec: {
    /**
     * The User who may change it and fetch its token, besides admins. Defaults to whoever creates it.
     */
    owner?: string;
    /**
     * The role that its users start with.
     */
    defaultRole: "admin" | "operator" | "viewer" | "none";
    /**
     * A Group that its users join when they are provisioned.
     */
    group?: string;
    /**
     * The IdentityProvider at which its users sign in.
     */
    identityProvider?: string;
    /**
     * Refuses its token while true.
     */
    disabled: boolean;
  };
  /**
   * What Sentinel has observed. Written by Sentinel.
   */
  status: {
    /**
     * The metadata.generation that this status describes.
     */
    observedGeneration?: number;
    /**
     * The permissions of whoever declared it. It cannot grant more than these.
     */
    ceiling: (
      | "containers.view"
      | "settings.view"
      | "logs.view"
      | "history.view"
      | "containers.update"
      | "containers.approve"
      | "containers.rollback"
      | "containers.manage"
      | "containers.exec"
      | "settings.modify"
      | "users.manage"
    )[];
    /**
     * When its current token was created.
     */
    issuedAt?: string;
    /**
     * Ready: it has a token, and what it names exists.
     */
    conditions: {
      /**
       * What the condition is about.
       */
      type: "Ready";
      /**
       * Whether the condition is true.
       */
      status: "True" | "False" | "Unknown";
      /**
       * Why, in one word.
       */
      reason: "Issued" | "NoToken" | "Disabled" | "Misconfigured";
      /**
       * Why, in a sentence, with the remedy if there is one.
       */
      message: string;
      /**
       * When the status last changed.
       */
      lastTransitionTime: string;
    }[];
  };
}

export const ScimConnection: Kind<ScimConnection> = {
  "kind": "ScimConnection",
  "plural": "scimconnections",
  "singular": "scimconnection",
  "shortNames": [
    "scim"
  ],
  "hasStatus": true,
  "readPermission": "users.manage",
  "writePermission": "users.manage",
  "selectableFields": [],
  "columns": [
    {
      "name": "Owner",
      "type": "string",
      "jsonPath": ".spec.owner"
    },
    {
      "name": "Role",
      "type": "string",
      "jsonPath": ".spec.defaultRole"
    },
    {
      "name": "Ready",
      "type": "string",
      "jsonPath": ".status.conditions[?(@.type==\"Ready\")].status"
    },
    {
      "name": "Reason",
      "type": "string",
      "jsonPath": ".status.conditions[?(@.type==\"Ready\")].reason"
    },
    {
      "name": "Age",
      "type": "date",
      "jsonPath": ".metadata.creationTimestamp"
    }
  ]
};

/**
 * Passwords, tokens and keys that other kinds name with a secretRef. They can be written and never read back.
 */
export interface Secret {
  apiVersion: "sentinel.dev/v1";
  kind: "Secret";
  metadata: ObjectMeta;
  /**
   * The values by key, as plain text. Write-only. A patch changes the keys that it names, an update replaces them all, and a write without this field keeps them.
   */
  stringData?: {
    [k: string]: string;
  };
  /**
   * What Sentinel has observed. Written by Sentinel.
   */
  status: {
    /**
     * The user who gave all the values, where that was not an admin. They may name it in a secretRef.
     */
    writtenBy?: string;
    /**
     * The keys that have a value.
     */
    keys: string[];
  };
}

export const Secret: Kind<Secret> = {
  "kind": "Secret",
  "plural": "secrets",
  "singular": "secret",
  "shortNames": [],
  "hasStatus": true,
  "readPermission": "settings.view",
  "writePermission": "settings.modify",
  "selectableFields": [],
  "columns": [
    {
      "name": "Keys",
      "type": "string",
      "jsonPath": ".status.keys[*]"
    },
    {
      "name": "Age",
      "type": "date",
      "jsonPath": ".metadata.creationTimestamp"
    }
  ]
};

/**
 * The settings of the installation. There is one, named default.
 */
export interface Settings {
  apiVersion: "sentinel.dev/v1";
  kind: "Settings";
  metadata: ObjectMeta;
  /**
   * The settings. An environment variable that is set overrides its field here.
   */
  spec: {
    /**
     * The mode of a container that no label and no UpdatePolicy decides.
     */
    defaultPolicy: "auto" | "manual" | "pinned";
    /**
     * The time between registry checks of an image. At least 1s.
     */
    pollInterval: string;
    /**
     * A five-field cron expression for registry checks. It replaces the poll interval.
     */
    schedule?: string;
    /**
     * How long a replacement must stay up before the old container is removed.
     */
    gracePeriod: string;
    /**
     * How long a replacement's health check may take to first pass.
     */
    healthTimeout: string;
    /**
     * When updates may start, unless a policy says otherwise. Absent means at any time.
     */
    windows?: string[];
    /**
     * The IANA time zone of schedules and windows. Absent means the server's own.
     */
    timeZone?: string;
    /**
     * Removes superseded images, except the one that a rollback needs.
     */
    imageCleanup: boolean;
    /**
     * Runs hooks that are given in container labels. Off by default, since an image can carry labels.
     */
    hooks: boolean;
    /**
     * Accepts POST /api/webhook from those who have its secret, which "sentinelctl webhook rotate" makes.
     */
    webhookEnabled?: boolean;
    /**
     * Lets agents on other machines connect to the cluster port. Absent means off. Only an admin may change it.
     */
    cluster?: boolean;
    /**
     * Further names and IP addresses by which agents reach the server. They go into its certificate. Join commands carry the first, or with SENTINEL_REDIS_URL all of them, so list each replica. Add a port where it is not the cluster port.
     */
    advertise?: string[];
    /**
     * The mail server for invitations, password resets and sign-in codes. Only an admin may change it.
     */
    smtp?: {
      /**
       * Its name or address.
       */
      host: string;
      /**
       * Its port. Absent means 465 with TLS, 587 with StartTLS and 25 with None.
       */
      port?: number;
      /**
       * TLS from the first byte, a StartTLS that must succeed, or None.
       */
      security: "TLS" | "StartTLS" | "None";
      /**
       * The sender's address.
       */
      from: string;
      /**
       * PEM certificates to trust for it, besides the usual ones.
       */
      ca?: string;
      /**
       * The login.
       */
      secretRef?: {
        /**
         * A Secret with the keys username and password.
         */
        name: string;
      };
    };
    /**
     * Lets people create their own accounts. Absent means off. It needs smtp, and only an admin may change it.
     */
    signUp?: {
      /**
       * The domains whose email addresses may sign up. Subdomains are not included.
       */
      domains: string[];
      /**
       * The role of those who do.
       */
      role: "operator" | "viewer";
    };
    /**
     * The JWTs of GET /api/auth/token. Only an admin may change this.
     */
    jwt: {
      /**
       * What signs them. EdDSA uses Ed25519. A change rotates the key at once.
       */
      algorithm: "EdDSA" | "ES256" | "ES512" | "RS256" | "PS256";
      /**
       * How long one lasts, from 1s to 24h.
       */
      lifetime: string;
      /**
       * The iss claim. Defaults to SENTINEL_PUBLIC_URL, or else to the server's local address.
       */
      issuer?: string;
      /**
       * The aud claim. Defaults as the issuer does.
       */
      audience?: string;
      /**
       * What the sub claim holds. With id, that is the name of the User object.
       */
      subject: "id" | "uid" | "username";
      /**
       * The claims that describe the user.
       */
      claims: ("username" | "name" | "email" | "role" | "groups" | "permissions")[];
      /**
       * How long a key signs. At least 1s.
       */
      rotationInterval: string;
      /**
       * How long a key still verifies after that. At least the lifetime.
       */
      gracePeriod: string;
    };
    /**
     * How long records are kept.
     */
    retention: {
      /**
       * Events, since they last happened.
       */
      events: string;
      /**
       * Finished ContainerUpdates and Rollouts.
       */
      history: string;
    };
  };
  /**
   * What Sentinel has observed. Written by Sentinel.
   */
  status: {
    /**
     * The metadata.generation that this status describes.
     */
    observedGeneration?: number;
    /**
     * The fields that an environment variable or flag is overriding.
     */
    overrides?: {
      /**
       * The field of spec.
       */
      field: string;
      /**
       * The variable.
       */
      variable: string;
      /**
       * The value in use.
       */
      value: string;
    }[];
  };
}

export const Settings: Kind<Settings> = {
  "kind": "Settings",
  "plural": "settings",
  "singular": "settings",
  "shortNames": [],
  "hasStatus": true,
  "readPermission": "settings.view",
  "writePermission": "settings.modify",
  "selectableFields": [],
  "columns": [
    {
      "name": "Default-Policy",
      "type": "string",
      "jsonPath": ".spec.defaultPolicy"
    },
    {
      "name": "Poll-Interval",
      "type": "string",
      "jsonPath": ".spec.pollInterval"
    },
    {
      "name": "Grace-Period",
      "type": "string",
      "jsonPath": ".spec.gracePeriod"
    },
    {
      "name": "Overridden",
      "type": "string",
      "jsonPath": ".status.overrides[*].field"
    },
    {
      "name": "Age",
      "type": "date",
      "jsonPath": ".metadata.creationTimestamp"
    }
  ]
};

/**
 * A key pair that signs JWTs. Its uid is the kid. The server creates and encrypts the private key, and never shows it.
 */
export interface SigningKey {
  apiVersion: "sentinel.dev/v1";
  kind: "SigningKey";
  metadata: ObjectMeta;
  /**
   * Fixed once the key is made.
   */
  spec: {
    /**
     * What it signs with.
     */
    algorithm: "EdDSA" | "ES256" | "ES512" | "RS256" | "PS256";
    /**
     * When it takes over the signing. It is published before then. Defaults to now.
     */
    activeFrom?: string;
  };
  /**
   * What Sentinel has observed. Written by Sentinel.
   */
  status: {
    /**
     * The metadata.generation that this status describes.
     */
    observedGeneration?: number;
    /**
     * Pending until it signs, Active while it does, and Retired while it only verifies.
     */
    phase: "Pending" | "Active" | "Retired";
    /**
     * When a retired key stops verifying, and is removed.
     */
    expiresAt?: string;
    /**
     * The public key, as a JWK.
     */
    publicKey?: {
      [k: string]: string;
    };
  };
}

export const SigningKey: Kind<SigningKey> = {
  "kind": "SigningKey",
  "plural": "signingkeys",
  "singular": "signingkey",
  "shortNames": [],
  "hasStatus": true,
  "readPermission": "settings.view",
  "selectableFields": [],
  "columns": [
    {
      "name": "Algorithm",
      "type": "string",
      "jsonPath": ".spec.algorithm"
    },
    {
      "name": "Phase",
      "type": "string",
      "jsonPath": ".status.phase"
    },
    {
      "name": "Expires",
      "type": "string",
      "jsonPath": ".status.expiresAt"
    },
    {
      "name": "Age",
      "type": "date",
      "jsonPath": ".metadata.creationTimestamp"
    }
  ]
};

/**
 * Says which containers are updated, how far, and when.
 */
export interface UpdatePolicy {
  apiVersion: "sentinel.dev/v1";
  kind: "UpdatePolicy";
  metadata: ObjectMeta;
  /**
   * The containers that the policy selects, and how to update them.
   */
  spec: {
    /**
     * The hosts, by the names and labels of their Host objects. Absent means every host.
     */
    hostSelector?: {
      /**
       * Host names; * and ? are wildcards. One must match.
       */
      names?: string[];
      /**
       * Labels that a host must have, with exactly these values.
       */
      matchLabels?: {
        [k: string]: string;
      };
      /**
       * More conditions on a host's labels. All must hold.
       */
      matchExpressions?: {
        /**
         * The label.
         */
        key: string;
        /**
         * How the label is tested.
         */
        operator: "In" | "NotIn" | "Exists" | "DoesNotExist";
        /**
         * The values for In and NotIn. Leave it out for the other operators.
         */
        values?: string[];
      }[];
    };
    /**
     * The containers, by name, image and label. Every field that you set must match. Absent means every container.
     */
    containerSelector?: {
      /**
       * Container names; * and ? are wildcards. One must match.
       */
      names?: string[];
      /**
       * Image references, with or without the tag; * and ? are wildcards. One must match.
       */
      images?: string[];
      /**
       * Labels that a container must have, with exactly these values.
       */
      matchLabels?: {
        [k: string]: string;
      };
      /**
       * More conditions on a container's labels. All must hold.
       */
      matchExpressions?: {
        /**
         * The label.
         */
        key: string;
        /**
         * How the label is tested.
         */
        operator: "In" | "NotIn" | "Exists" | "DoesNotExist";
        /**
         * The values for In and NotIn. Leave it out for the other operators.
         */
        values?: string[];
      }[];
    };
    /**
     * Of several policies that select a container the highest wins, then the first by name.
     */
    priority: number;
    /**
     * With auto a container updates by itself, with manual it waits for approval, and with pinned it never updates. A container's sentinel.policy label overrides it.
     */
    mode: "auto" | "manual" | "pinned";
    /**
     * How far the tag may move, where digest follows only the current tag, patch keeps the first two numbers, and minor keeps the first. Absent means patch.
     */
    track?: "digest" | "patch" | "minor" | "major";
    /**
     * Run exactly this tag, whether it is newer or older. Use it instead of track.
     */
    tag?: string;
    /**
     * Regular expressions (RE2, unanchored). A new tag must match one.
     */
    includeTags?: string[];
    /**
     * Regular expressions (RE2, unanchored). A new tag must match none.
     */
    excludeTags?: string[];
    /**
     * How long Sentinel must have known a digest before it is used.
     */
    minAge?: string;
    /**
     * When updates may start, such as 02:00-06:00, Sat 02:00-06:00 or Fri 22:00-Mon 06:00. Absent means the windows in Settings.
     */
    windows?: string[];
    /**
     * The IANA time zone of the windows. Absent means the one in Settings.
     */
    timeZone?: string;
    /**
     * The checks that a new container must pass.
     */
    health?: {
      /**
       * How long it must stay up, and healthy if it has a health check. Absent means the value in Settings.
       */
      gracePeriod?: string;
      /**
       * How long a health check may take to first pass. Absent means the value in Settings.
       */
      timeout?: string;
      /**
       * How long it is still watched after the grace period. If it fails in that time, the previous release is brought back. Absent means ten grace periods, and 0s turns it off.
       */
      probation?: string;
      /**
       * Whether it must listen on each published or exposed TCP port on which the old container did. Absent means true.
       */
      ports?: boolean;
      /**
       * Checks that it must pass, until the end of its probation. Each has exactly one of http, tcp and exec.
       */
      probes?: {
        /**
         * A GET, which passes with a status from 200 to 399. No redirect is followed.
         */
        http?: {
          /**
           * The port inside the container.
           */
          port: number;
          /**
           * The path, with a query if it needs one. Absent means /.
           */
          path?: string;
          /**
           * With HTTPS the certificate is not verified. Absent means HTTP.
           */
          scheme?: "HTTP" | "HTTPS";
          /**
           * Headers to send. Whoever may read the policy can read them.
           */
          httpHeaders?: {
            /**
             * The header's name.
             */
            name: string;
            /**
             * Its value.
             */
            value: string;
          }[];
        };
        /**
         * Passes if the port accepts a connection.
         */
        tcp?: {
          /**
           * The port inside the container.
           */
          port: number;
        };
        /**
         * Passes if a command in the container exits with 0. Writing it needs the containers.exec permission.
         */
        exec?: {
          /**
           * The program and its arguments. No shell is involved.
           */
          command: string[];
        };
        /**
         * How long after the container's start it first runs. Absent means 0.
         */
        initialDelaySeconds?: number;
        /**
         * How often it runs. Absent means 10.
         */
        periodSeconds?: number;
        /**
         * How long one run may take. Absent means 1.
         */
        timeoutSeconds?: number;
        /**
         * How many runs in a row must fail. Absent means 3.
         */
        failureThreshold?: number;
      }[];
    };
    /**
     * Which containers of a Compose project on one host are updated as one. Release takes those of one repository, and those of one publisher that go between the same versions. Project takes all. Absent means Release.
     */
    together?: "Release" | "Project" | "None";
    /**
     * Copies of the volumes and bind mounts. Setting it needs the permission containers.exec.
     */
    data?: {
      /**
       * Copies the data before a new release starts, and puts it back if that fails its verdict.
       */
      snapshot?: boolean;
      /**
       * Paths in the containers, or names of volumes, that are neither copied nor restored.
       */
      exclude?: string[];
      /**
       * An update is refused if its data is larger, such as 10Gi. Absent means that only the free disk limits it.
       */
      maxSize?: string;
      /**
       * How long the host keeps a snapshot. Absent means 30d.
       */
      retention?: string;
      /**
       * Whether a rollback after the verdict restores the snapshot, which undoes what has been written since. OnFailure does so if the earlier release fails on the present data. Absent means Never.
       */
      restoreOnRollback?: "Never" | "OnFailure" | "Always";
    };
    /**
     * Where the new tag is written, so that Compose does not go back to the old one.
     */
    writeBack?: {
      /**
       * Edits the Compose file, an override or .env on the host. Setting it needs the permission containers.exec.
       */
      composeFile?: boolean;
      /**
       * Commits the same edit once the rollout has succeeded. Setting it needs the permission settings.modify.
       */
      git?: {
        /**
         * The repository, its branch and its credentials.
         */
        repositoryRef: {
          /**
           * A GitRepository.
           */
          name: string;
        };
        /**
         * The Compose files, from the top of the repository. Those in one folder are one project, with any overrides last.
         */
        paths: string[];
        /**
         * Opens a pull request in place of committing to the branch.
         */
        pullRequest?: boolean;
      };
    };
    /**
     * StopFirst stops the old container before the new one starts. StartFirst keeps it serving until the new one is healthy, where ports and addresses allow.
     */
    strategy: "StopFirst" | "StartFirst";
    /**
     * Commands run inside the container. Writing them needs the containers.exec permission.
     */
    hooks?: {
      /**
       * Runs in the old container. Exit code 75 skips the update, and any other failure stops it.
       */
      preUpdate?: {
        /**
         * The program and its arguments. No shell is involved.
         */
        command: string[];
        /**
         * How long it may run. 0s means no limit.
         */
        timeout: string;
      };
      /**
       * Runs in the new container once it has passed its verdict.
       */
      postUpdate?: {
        /**
         * The program and its arguments. No shell is involved.
         */
        command: string[];
        /**
         * How long it may run. 0s means no limit.
         */
        timeout: string;
      };
    };
    /**
     * Restrictions to add to each container at its next update. One that fails under them is rolled back.
     */
    hardening?: {
      /**
       * Keeps setuid programs from gaining privileges.
       */
      noNewPrivileges?: boolean;
      /**
       * Linux capabilities to drop. ALL keeps those that were added to the container by name.
       */
      dropCapabilities?: (
        | "ALL"
        | "AUDIT_CONTROL"
        | "AUDIT_READ"
        | "AUDIT_WRITE"
        | "BLOCK_SUSPEND"
        | "BPF"
        | "CHECKPOINT_RESTORE"
        | "CHOWN"
        | "DAC_OVERRIDE"
        | "DAC_READ_SEARCH"
        | "FOWNER"
        | "FSETID"
        | "IPC_LOCK"
        | "IPC_OWNER"
        | "KILL"
        | "LEASE"
        | "LINUX_IMMUTABLE"
        | "MAC_ADMIN"
        | "MAC_OVERRIDE"
        | "MKNOD"
        | "NET_ADMIN"
        | "NET_BIND_SERVICE"
        | "NET_BROADCAST"
        | "NET_RAW"
        | "PERFMON"
        | "SETFCAP"
        | "SETGID"
        | "SETPCAP"
        | "SETUID"
        | "SYSLOG"
        | "SYS_ADMIN"
        | "SYS_BOOT"
        | "SYS_CHROOT"
        | "SYS_MODULE"
        | "SYS_NICE"
        | "SYS_PACCT"
        | "SYS_PTRACE"
        | "SYS_RAWIO"
        | "SYS_RESOURCE"
        | "SYS_TIME"
        | "SYS_TTY_CONFIG"
        | "WAKE_ALARM"
      )[];
      /**
       * The uid or uid:gid to run as, in numbers other than 0, such as "1000:1000".
       */
      user?: string;
      /**
       * Lets the container write only to its mounts.
       */
      readOnlyRoot?: boolean;
    };
    /**
     * How an update spreads over the hosts. Absent means that one container goes first and passes its probation, and that any failure halts the rest.
     */
    rollout?: {
      /**
       * How many hosts have it by the end of each step. The rest follow after the last. Absent means one container, then the rest.
       */
      steps?: {
        /**
         * A number of hosts, or a percentage such as 25%, rounded up. It includes the earlier steps.
         */
        hosts: number | string;
        /**
         * How long the step's containers must stay healthy before the next step. It lengthens their probation, so one that does not is rolled back, and counts as a failure.
         */
        soak?: string;
      }[];
      /**
       * How many hosts may be updating at once: a number, or a percentage rounded down to no less than one. Absent means 10%.
       */
      maxUnavailable?: number | string;
      /**
       * How many containers may fail before the rollout stops. Absent means 0.
       */
      maxFailures?: number;
      /**
       * Halt leaves updated hosts as they are, and Rollback rolls them back too. Absent means Halt.
       */
      onFailure?: "Halt" | "Rollback";
    };
  };
  /**
   * What Sentinel has observed. Written by Sentinel.
   */
  status: {
    /**
     * The metadata.generation that this status describes.
     */
    observedGeneration?: number;
    /**
     * How many containers the policy governs.
     */
    containers?: number;
    /**
     * What has been written to Git.
     */
    writeBack?: {
      /**
       * Identifies the images that were last written, or tried.
       */
      revision?: string;
      /**
       * Written, or Failed until the next try.
       */
      state?: "Written" | "Failed";
      /**
       * What was done, or why it failed and the remedy.
       */
      message?: string;
      /**
       * The URLs of the pull requests that hold the last change.
       */
      pullRequests?: string[];
      /**
       * How many tries in a row have failed.
       */
      failures?: number;
      /**
       * When it is tried again.
       */
      retryAt?: string;
    };
    /**
     * How many of them have an update.
     */
    updatesAvailable?: number;
    /**
     * Ready: the policy is applied.
     */
    conditions: {
      /**
       * What the condition is about.
       */
      type: "Ready";
      /**
       * Whether the condition is true.
       */
      status: "True" | "False" | "Unknown";
      /**
       * Why, in one word.
       */
      reason: "Applied" | "NoContainers";
      /**
       * Why, in a sentence, with the remedy if there is one.
       */
      message: string;
      /**
       * When the status last changed.
       */
      lastTransitionTime: string;
    }[];
  };
}

export const UpdatePolicy: Kind<UpdatePolicy> = {
  "kind": "UpdatePolicy",
  "plural": "updatepolicies",
  "singular": "updatepolicy",
  "shortNames": [
    "policy",
    "policies",
    "up"
  ],
  "hasStatus": true,
  "readPermission": "containers.view",
  "writePermission": "containers.manage",
  "selectableFields": [
    "spec.mode"
  ],
  "columns": [
    {
      "name": "Mode",
      "type": "string",
      "jsonPath": ".spec.mode"
    },
    {
      "name": "Track",
      "type": "string",
      "jsonPath": ".spec.track"
    },
    {
      "name": "Containers",
      "type": "integer",
      "jsonPath": ".status.containers"
    },
    {
      "name": "Available",
      "type": "integer",
      "jsonPath": ".status.updatesAvailable"
    },
    {
      "name": "Age",
      "type": "date",
      "jsonPath": ".metadata.creationTimestamp"
    },
    {
      "name": "Tag",
      "type": "string",
      "jsonPath": ".spec.tag",
      "priority": 1
    },
    {
      "name": "Priority",
      "type": "integer",
      "jsonPath": ".spec.priority",
      "priority": 1
    }
  ]
};

/**
 * A person or program that may call the API.
 */
export interface User {
  apiVersion: "sentinel.dev/v1";
  kind: "User";
  metadata: ObjectMeta;
  /**
   * Who the user is and what they may do.
   */
  spec: {
    /**
     * The sign-in name, case-sensitive and unique. Defaults to the object's name.
     */
    username?: string;
    /**
     * The name shown to others.
     */
    displayName?: string;
    /**
     * The email address.
     */
    email?: string;
    /**
     * A viewer reads, an operator also updates containers and writes policies, and an admin does everything. With none, the user has only what RoleBindings give.
     */
    role: "admin" | "operator" | "viewer" | "none";
    /**
     * The Groups that the user belongs to, by name.
     */
    groups?: string[];
    /**
     * An IdentityProvider. The first person who signs in there under this username becomes this user.
     */
    identityProvider?: string;
    /**
     * Refuses all of the user's credentials while true.
     */
    disabled: boolean;
  };
  /**
   * What Sentinel has observed. Written by Sentinel.
   */
  status: {
    /**
     * The metadata.generation that this status describes.
     */
    observedGeneration?: number;
    /**
     * Whether the user has a password.
     */
    password?: boolean;
    /**
     * Whether the user has followed a link that was mailed to spec.email.
     */
    emailVerified?: boolean;
    /**
     * The second factors that are on. Any one of them completes a sign-in with a password.
     */
    twoFactor?: ("totp" | "email")[];
    /**
     * How many recovery codes are unused.
     */
    recoveryCodesLeft?: number;
    /**
     * The accounts at identity providers that sign in as this user.
     */
    identities?: {
      /**
       * Names the link when removing it.
       */
      id: string;
      /**
       * The IdentityProvider that it last came through.
       */
      provider: string;
      /**
       * The provider's issuer.
       */
      issuer: string;
      /**
       * The provider's id for the person.
       */
      subject: string;
      /**
       * Their username there.
       */
      username?: string;
      /**
       * When it was linked.
       */
      linkedAt: string;
      /**
       * Why the last sign-in gave no role from groups.
       */
      warning?: string;
    }[];
    /**
     * The data from the directory that provisioned the user.
     */
    scim?: {
      /**
       * The ScimConnection's name.
       */
      connection: string;
      /**
       * Its uid. Only that connection sees this object.
       */
      connectionUID: string;
      /**
       * The directory's own id for it.
       */
      externalId?: string;
      /**
       * SCIM's displayName.
       */
      displayName?: string;
      /**
       * SCIM's name.
       */
      name?: {
        /**
         * The whole name.
         */
        formatted?: string;
        /**
         * The given name.
         */
        givenName?: string;
        /**
         * The family name.
         */
        familyName?: string;
      };
      /**
       * SCIM's emails.
       */
      emails?: {
        /**
         * The address.
         */
        value: string;
        /**
         * Such as work.
         */
        type?: string;
        /**
         * Whether it is the main one.
         */
        primary?: boolean;
      }[];
      /**
       * When the directory last changed it.
       */
      modifiedAt?: string;
    };
    /**
     * The user's passkeys.
     */
    passkeys?: {
      /**
       * The WebAuthn credential id, in base64url.
       */
      id: string;
      /**
       * What the user calls it.
       */
      name: string;
      /**
       * How a browser reaches it, such as usb or internal.
       */
      transports?: string[];
      /**
       * When it was added.
       */
      createdAt: string;
      /**
       * When it last signed in.
       */
      lastUsedAt?: string;
    }[];
    /**
     * The user's API tokens, without their secrets.
     */
    tokens?: {
      /**
       * Names the token when revoking it.
       */
      id: string;
      /**
       * What it is for.
       */
      name: string;
      /**
       * When it was made.
       */
      createdAt: string;
      /**
       * When it stops working. Absent means never.
       */
      expiresAt?: string;
      /**
       * The permissions that it is limited to. Absent means all that the user may.
       */
      permissions?: string[];
    }[];
  };
}

export const User: Kind<User> = {
  "kind": "User",
  "plural": "users",
  "singular": "user",
  "shortNames": [],
  "hasStatus": true,
  "readPermission": "users.manage",
  "writePermission": "users.manage",
  "selectableFields": [
    "spec.username",
    "spec.role"
  ],
  "columns": [
    {
      "name": "Username",
      "type": "string",
      "jsonPath": ".spec.username"
    },
    {
      "name": "Role",
      "type": "string",
      "jsonPath": ".spec.role"
    },
    {
      "name": "Disabled",
      "type": "boolean",
      "jsonPath": ".spec.disabled"
    },
    {
      "name": "Age",
      "type": "date",
      "jsonPath": ".metadata.creationTimestamp"
    },
    {
      "name": "Email",
      "type": "string",
      "jsonPath": ".spec.email",
      "priority": 1
    },
    {
      "name": "Two-Factor",
      "type": "string",
      "jsonPath": ".status.twoFactor[*]",
      "priority": 1
    }
  ]
};

export const kinds: readonly Kind[] = [Certificate, Connector, Container, ContainerUpdate, EnrollmentToken, Event, GitRepository, Group, Host, IdentityProvider, Image, Notification, Notifier, Registry, RoleBinding, Role, Rollout, ScimConnection, Secret, Settings, SigningKey, UpdatePolicy, User];
