// Generated from crds/ by "npm run generate". Do not edit.
import type { Schema } from "../schema.js";

export const schemas: Record<string, Schema> = {
 "Certificate": {
  "description": "One request by an agent for a client certificate. The server accepts a certificate only while its object is Issued.",
  "type": "object",
  "required": [
   "spec"
  ],
  "properties": {
   "apiVersion": {
    "description": "Always sentinel.dev/v1.",
    "type": "string"
   },
   "kind": {
    "description": "Always Certificate.",
    "type": "string"
   },
   "metadata": {
    "type": "object"
   },
   "spec": {
    "description": "The request.",
    "type": "object",
    "required": [
     "host",
     "hostID",
     "request"
    ],
    "properties": {
     "host": {
      "description": "The Host that it is for.",
      "type": "string"
     },
     "hostID": {
      "description": "The host id to put in the certificate.",
      "type": "string"
     },
     "request": {
      "description": "The PKCS#10 request, as base64 of its DER.",
      "type": "string"
     }
    }
   },
   "status": {
    "description": "What Sentinel has observed. Written by Sentinel.",
    "type": "object",
    "default": {},
    "properties": {
     "observedGeneration": {
      "description": "The metadata.generation that this status describes.",
      "type": "integer"
     },
     "phase": {
      "description": "Pending until it is signed. Revoked is final.",
      "type": "string",
      "enum": [
       "Pending",
       "Issued",
       "Revoked",
       "Failed"
      ],
      "default": "Pending"
     },
     "certificate": {
      "description": "The signed certificate, as PEM.",
      "type": "string"
     },
     "serial": {
      "description": "Its serial number, in lower-case hex.",
      "type": "string"
     },
     "notAfter": {
      "description": "When it expires, and this object is removed.",
      "type": "string",
      "format": "date-time"
     },
     "revokedAt": {
      "description": "When it was revoked.",
      "type": "string",
      "format": "date-time"
     },
     "message": {
      "description": "Why it was revoked or could not be signed.",
      "type": "string"
     }
    }
   }
  }
 },
 "Connector": {
  "description": "A Portainer whose Docker endpoints become Hosts, or an Nginx Proxy Manager that gives containers their public URLs.",
  "type": "object",
  "required": [
   "spec"
  ],
  "properties": {
   "apiVersion": {
    "description": "Always sentinel.dev/v1.",
    "type": "string"
   },
   "kind": {
    "description": "Always Connector.",
    "type": "string"
   },
   "metadata": {
    "type": "object"
   },
   "spec": {
    "description": "Its address and credentials.",
    "type": "object",
    "required": [
     "type",
     "url",
     "secretRef"
    ],
    "properties": {
     "type": {
      "description": "The product.",
      "type": "string",
      "enum": [
       "Portainer",
       "NginxProxyManager"
      ]
     },
     "url": {
      "description": "The address of its web interface.",
      "type": "string",
      "format": "service-url"
     },
     "secretRef": {
      "description": "Its credentials.",
      "type": "object",
      "required": [
       "name"
      ],
      "properties": {
       "name": {
        "description": "A Secret with the key token for Portainer, or with email and password for Nginx Proxy Manager.",
        "type": "string",
        "format": "object-name"
       }
      }
     },
     "ca": {
      "description": "PEM certificates to trust for it, besides the usual ones.",
      "type": "string",
      "format": "pem-certificates"
     },
     "insecure": {
      "description": "Accepts any certificate.",
      "type": "boolean",
      "default": false
     },
     "interval": {
      "description": "The time between syncs.",
      "type": "string",
      "format": "duration",
      "default": "1m"
     },
     "portainer": {
      "description": "For the type Portainer.",
      "type": "object",
      "properties": {
       "endpoints": {
        "description": "Manages only the endpoints with these names, given as globs.",
        "type": "array",
        "minItems": 1,
        "maxItems": 100,
        "items": {
         "type": "string",
         "maxLength": 253
        }
       },
       "hostLabels": {
        "description": "Labels for its Hosts, for policies to select.",
        "type": "object",
        "maxProperties": 50,
        "additionalProperties": {
         "type": "string",
         "format": "label-value"
        }
       }
      }
     },
     "nginxProxyManager": {
      "description": "For the type NginxProxyManager.",
      "type": "object",
      "properties": {
       "host": {
        "description": "The Host that it runs on. If absent, the only one that runs its image, or else the only Host.",
        "type": "string",
        "format": "object-name"
       }
      }
     }
    }
   },
   "status": {
    "description": "What Sentinel has observed. Written by Sentinel.",
    "type": "object",
    "default": {},
    "properties": {
     "observedGeneration": {
      "description": "The metadata.generation that this status describes.",
      "type": "integer"
     },
     "lastCheck": {
      "description": "When it was last tried.",
      "type": "string",
      "format": "date-time"
     },
     "access": {
      "description": "Identifies the spec and the Secret that were tried, so that a change to either causes another try.",
      "type": "string"
     },
     "failures": {
      "description": "How many tries in a row have failed.",
      "type": "integer"
     },
     "endpoints": {
      "description": "Portainer's endpoints, as last read.",
      "type": "array",
      "items": {
       "type": "object",
       "required": [
        "id",
        "name",
        "state"
       ],
       "properties": {
        "id": {
         "description": "Its number in Portainer.",
         "type": "integer"
        },
        "name": {
         "description": "Its name in Portainer.",
         "type": "string"
        },
        "address": {
         "description": "The host and port at which Portainer reaches it, unless that is a socket.",
         "type": "string"
        },
        "engineID": {
         "description": "The ID of its Docker engine.",
         "type": "string"
        },
        "machine": {
         "description": "The host name that its engine gives.",
         "type": "string"
        },
        "state": {
         "description": "Managed has a Host. Overlap is skipped, because another source has the same engine.",
         "type": "string",
         "enum": [
          "Found",
          "Managed",
          "Overlap",
          "Unreachable",
          "Unsupported"
         ]
        },
        "host": {
         "description": "Its Host, or for Overlap the Host that has the engine.",
         "type": "string"
        },
        "message": {
         "description": "Why it is skipped.",
         "type": "string"
        },
        "since": {
         "description": "When the overlap was found.",
         "type": "string",
         "format": "date-time"
        }
       }
      }
     },
     "routes": {
      "description": "The enabled proxy hosts of Nginx Proxy Manager, as last read.",
      "type": "array",
      "items": {
       "type": "object",
       "required": [
        "url",
        "forwardHost",
        "forwardPort"
       ],
       "properties": {
        "url": {
         "description": "The public address.",
         "type": "string"
        },
        "forwardHost": {
         "description": "The name or address that it forwards to.",
         "type": "string"
        },
        "forwardPort": {
         "description": "The port that it forwards to.",
         "type": "integer"
        }
       }
      }
     },
     "conditions": {
      "description": "Ready: it answers, and accepts the login.",
      "type": "array",
      "default": [],
      "x-kubernetes-list-type": "map",
      "x-kubernetes-list-map-keys": [
       "type"
      ],
      "items": {
       "type": "object",
       "required": [
        "type",
        "status",
        "reason",
        "message",
        "lastTransitionTime"
       ],
       "properties": {
        "type": {
         "description": "What the condition is about.",
         "type": "string",
         "enum": [
          "Ready"
         ]
        },
        "status": {
         "description": "Whether the condition is true.",
         "type": "string",
         "enum": [
          "True",
          "False",
          "Unknown"
         ]
        },
        "reason": {
         "description": "Why, in one word.",
         "type": "string",
         "enum": [
          "Connected",
          "Misconfigured",
          "Blocked",
          "Unreachable",
          "UntrustedCertificate",
          "InvalidRequest",
          "InvalidResponse",
          "Unauthorized",
          "NotFound",
          "RateLimited",
          "Refused"
         ]
        },
        "message": {
         "description": "Why, in a sentence, with the remedy if there is one.",
         "type": "string"
        },
        "lastTransitionTime": {
         "description": "When the status last changed.",
         "type": "string",
         "format": "date-time"
        }
       }
      }
     }
    }
   }
  }
 },
 "Container": {
  "description": "One container on one host, named <host>.<container>.",
  "type": "object",
  "required": [
   "spec"
  ],
  "properties": {
   "apiVersion": {
    "description": "Always sentinel.dev/v1.",
    "type": "string"
   },
   "kind": {
    "description": "Always Container.",
    "type": "string"
   },
   "metadata": {
    "type": "object"
   },
   "spec": {
    "description": "Which container it is.",
    "type": "object",
    "required": [
     "host",
     "name"
    ],
    "properties": {
     "host": {
      "description": "The Host that it is on.",
      "type": "string"
     },
     "name": {
      "description": "Its name in Docker.",
      "type": "string"
     }
    }
   },
   "status": {
    "description": "What Sentinel has observed. Written by Sentinel.",
    "type": "object",
    "default": {},
    "properties": {
     "observedGeneration": {
      "description": "The metadata.generation that this status describes.",
      "type": "integer"
     },
     "id": {
      "description": "Its ID in Docker.",
      "type": "string"
     },
     "image": {
      "description": "The image reference that it was created with.",
      "type": "string",
      "default": ""
     },
     "digest": {
      "description": "The registry digest of the image that it runs. Absent if that image came from no registry.",
      "type": "string"
     },
     "repoDigests": {
      "description": "Every repository@digest known for the image that it runs.",
      "type": "array",
      "items": {
       "type": "string"
      }
     },
     "platform": {
      "description": "The os/architecture[/variant] of that image.",
      "type": "string"
     },
     "imageCreated": {
      "description": "When that image was built.",
      "type": "string",
      "format": "date-time"
     },
     "state": {
      "description": "Docker's state, such as running or exited.",
      "type": "string"
     },
     "health": {
      "description": "starting, healthy or unhealthy. Absent without a health check.",
      "type": "string"
     },
     "created": {
      "description": "When it was created.",
      "type": "string",
      "format": "date-time"
     },
     "ports": {
      "description": "Its published ports.",
      "type": "array",
      "items": {
       "type": "object",
       "required": [
        "containerPort",
        "protocol"
       ],
       "properties": {
        "hostIP": {
         "description": "The address on the host.",
         "type": "string"
        },
        "hostPort": {
         "description": "The port on the host.",
         "type": "integer"
        },
        "containerPort": {
         "description": "The port in the container.",
         "type": "integer"
        },
        "protocol": {
         "description": "tcp, udp or sctp.",
         "type": "string"
        }
       }
      }
     },
     "urls": {
      "description": "Its public addresses, as a Connector for Nginx Proxy Manager finds them.",
      "type": "array",
      "items": {
       "type": "string"
      }
     },
     "labels": {
      "description": "Its Docker labels. A value is hidden if its key suggests a secret.",
      "type": "object",
      "additionalProperties": {
       "type": "string"
      }
     },
     "dependsOn": {
      "description": "The containers on the same host that it needs, by name.",
      "type": "array",
      "items": {
       "type": "string"
      }
     },
     "refusal": {
      "description": "Why the agent would refuse to replace it.",
      "type": "object",
      "required": [
       "reason",
       "message"
      ],
      "properties": {
       "reason": {
        "description": "The cause, in one word.",
        "type": "string"
       },
       "message": {
        "description": "The cause, in a sentence, with the remedy.",
        "type": "string"
       }
      }
     },
     "posture": {
      "description": "How much access to the host it has. Absent if the agent does not report this.",
      "type": "object",
      "required": [
       "privileged",
       "root",
       "addedCapabilities",
       "dockerSocket",
       "noNewPrivileges",
       "readOnlyRoot"
      ],
      "properties": {
       "privileged": {
        "description": "It has every capability and the host's devices.",
        "type": "boolean"
       },
       "root": {
        "description": "It is started as user 0, whatever its program does afterwards.",
        "type": "boolean"
       },
       "addedCapabilities": {
        "description": "The Linux capabilities that were added to it, without CAP_.",
        "type": "array",
        "items": {
         "type": "string"
        }
       },
       "dockerSocket": {
        "description": "The engine's socket, or a folder that usually holds it, is mounted in it.",
        "type": "boolean"
       },
       "noNewPrivileges": {
        "description": "A setuid program gains no privileges in it.",
        "type": "boolean"
       },
       "readOnlyRoot": {
        "description": "It can write only to its mounts.",
        "type": "boolean"
       }
      }
     },
     "notices": {
      "description": "The agent's warnings about replacing it.",
      "type": "array",
      "items": {
       "type": "object",
       "required": [
        "reason",
        "message"
       ],
       "properties": {
        "reason": {
         "description": "The cause, in one word.",
         "type": "string"
        },
        "message": {
         "description": "The cause, in a sentence, with the remedy.",
         "type": "string"
        }
       }
      }
     },
     "warnings": {
      "description": "Problems with its labels or dependencies.",
      "type": "array",
      "items": {
       "type": "object",
       "required": [
        "reason",
        "message"
       ],
       "properties": {
        "reason": {
         "description": "The cause, in one word.",
         "type": "string"
        },
        "message": {
         "description": "The cause, in a sentence, with the remedy.",
         "type": "string"
        }
       }
      }
     },
     "previous": {
      "description": "What a rollback would return to.",
      "type": "object",
      "required": [
       "image"
      ],
      "properties": {
       "image": {
        "description": "The image reference.",
        "type": "string"
       },
       "digest": {
        "description": "Its digest.",
        "type": "string"
       }
      }
     },
     "policy": {
      "description": "The policy that applies.",
      "type": "object",
      "required": [
       "mode",
       "source"
      ],
      "properties": {
       "mode": {
        "description": "auto, manual or pinned.",
        "type": "string",
        "enum": [
         "auto",
         "manual",
         "pinned"
        ]
       },
       "source": {
        "description": "What decided the mode: a label on the container, an UpdatePolicy, or the default in Settings.",
        "type": "string",
        "enum": [
         "Label",
         "UpdatePolicy",
         "Settings"
        ]
       },
       "name": {
        "description": "The UpdatePolicy that selects it, even where a label decides the mode.",
        "type": "string"
       },
       "track": {
        "description": "How far its tag may move.",
        "type": "string",
        "enum": [
         "digest",
         "patch",
         "minor",
         "major"
        ]
       },
       "schedule": {
        "description": "The cron expression by which its image is checked, if a label gives one.",
        "type": "string"
       },
       "minAge": {
        "description": "How long a release must have been known, if the policy has a minimum age.",
        "type": "string"
       },
       "writeBack": {
        "description": "Its tag is written back, so it is updated even if its reference names a digest.",
        "type": "boolean"
       }
      }
     },
     "update": {
      "description": "Whether there is something newer.",
      "type": "object",
      "default": {},
      "properties": {
       "state": {
        "description": "Unknown means that no check has succeeded, or that the last one failed.",
        "type": "string",
        "enum": [
         "UpToDate",
         "Available",
         "Unknown",
         "NotApplicable"
        ],
        "default": "Unknown"
       },
       "image": {
        "description": "The reference that it would move to.",
        "type": "string"
       },
       "digest": {
        "description": "The digest that it would move to.",
        "type": "string"
       },
       "firstSeen": {
        "description": "When Sentinel first saw that digest.",
        "type": "string",
        "format": "date-time"
       },
       "reason": {
        "description": "Why, in one word.",
        "type": "string"
       },
       "message": {
        "description": "Why, in a sentence, with the remedy if there is one.",
        "type": "string"
       },
       "failedAt": {
        "description": "When that digest first failed outside this container's Rollout. The Rollout then needs a later approval.",
        "type": "string",
        "format": "date-time"
       },
       "downgrade": {
        "description": "The image's version label is lower than that of the running one, so the update needs approval.",
        "type": "boolean"
       },
       "needsApproval": {
        "description": "It waits for approval even in auto mode. The message says why.",
        "type": "boolean"
       },
       "stack": {
        "description": "The containers that it moves together with, if there are any.",
        "type": "object",
        "required": [
         "name",
         "members"
        ],
        "properties": {
         "name": {
          "description": "The Compose project, or the value of the label sentinel.stack.",
          "type": "string"
         },
         "members": {
          "description": "All that move, itself included. The ContainerUpdate is named after the first.",
          "type": "array",
          "items": {
           "type": "object",
           "required": [
            "container",
            "image",
            "digest"
           ],
           "properties": {
            "container": {
             "description": "The container's name in Docker.",
             "type": "string"
            },
            "image": {
             "description": "The reference that it would move to.",
             "type": "string"
            },
            "digest": {
             "description": "The digest that it would move to.",
             "type": "string"
            }
           }
          }
         },
         "pinned": {
          "description": "Members that are pinned, and so hold the others.",
          "type": "array",
          "items": {
           "type": "string"
          }
         },
         "waitingFor": {
          "description": "Members whose image is expected, but has not been found yet.",
          "type": "array",
          "items": {
           "type": "string"
          }
         },
         "until": {
          "description": "When that wait ends.",
          "type": "string",
          "format": "date-time"
         }
        }
       },
       "waiting": {
        "description": "References with higher tags than the one offered, which are still under the minimum age.",
        "type": "array",
        "items": {
         "type": "string"
        }
       },
       "checkedByHost": {
        "description": "The host's engine checks its image, because the server cannot reach the registry.",
        "type": "boolean"
       },
       "beyond": {
        "description": "The newest tag that lies outside the tracked range.",
        "type": "string"
       },
       "lastGoodCheck": {
        "description": "When the registry last answered. Given only while the state is Unknown.",
        "type": "string",
        "format": "date-time"
       },
       "rollout": {
        "description": "The Rollout that carries the update.",
        "type": "string"
       }
      }
     }
    }
   }
  }
 },
 "ContainerUpdate": {
  "description": "One attempt to replace one container. Together they are the history.",
  "type": "object",
  "required": [
   "spec"
  ],
  "properties": {
   "apiVersion": {
    "description": "Always sentinel.dev/v1.",
    "type": "string"
   },
   "kind": {
    "description": "Always ContainerUpdate.",
    "type": "string"
   },
   "metadata": {
    "type": "object"
   },
   "spec": {
    "description": "What is attempted.",
    "type": "object",
    "required": [
     "host",
     "container",
     "image",
     "digest"
    ],
    "properties": {
     "host": {
      "description": "The Host.",
      "type": "string"
     },
     "container": {
      "description": "The container's name in Docker.",
      "type": "string"
     },
     "action": {
      "description": "Update replaces the container, Pull only fetches the image, and Rollback returns to the image and configuration from before the last update.",
      "type": "string",
      "enum": [
       "Update",
       "Pull",
       "Rollback"
      ],
      "default": "Update"
     },
     "image": {
      "description": "The reference to move to.",
      "type": "string"
     },
     "digest": {
      "description": "The digest to move to.",
      "type": "string"
     },
     "fromImage": {
      "description": "The reference that the container had when this was decided.",
      "type": "string"
     },
     "fromDigest": {
      "description": "The digest that it ran then.",
      "type": "string"
     },
     "stack": {
      "description": "The Compose project or stack that its members belong to.",
      "type": "string"
     },
     "members": {
      "description": "The other containers that move with it, all or none.",
      "type": "array",
      "items": {
       "type": "object",
       "required": [
        "container",
        "image",
        "digest"
       ],
       "properties": {
        "container": {
         "description": "The container's name in Docker.",
         "type": "string"
        },
        "image": {
         "description": "The reference to move to.",
         "type": "string"
        },
        "digest": {
         "description": "The digest to move to.",
         "type": "string"
        },
        "fromImage": {
         "description": "The reference that it had when this was decided.",
         "type": "string"
        },
        "fromDigest": {
         "description": "The digest that it ran then.",
         "type": "string"
        }
       }
      }
     },
     "restoreData": {
      "description": "A rollback also restores the snapshot from before the update.",
      "type": "boolean"
     },
     "rollout": {
      "description": "The Rollout that this is part of. Absent if a user asked for it.",
      "type": "string"
     },
     "cause": {
      "description": "Why Sentinel rolls the container back: it failed a probation that the server watched, or the whole Rollout is being undone.",
      "type": "string",
      "enum": [
       "Unhealthy",
       "Undo"
      ]
     },
     "soak": {
      "description": "The soak time of its step in the Rollout. Its probation lasts at least as long.",
      "type": "string",
      "format": "duration"
     },
     "requestedBy": {
      "description": "The user who asked for it, or who approved its Rollout.",
      "type": "string"
     }
    }
   },
   "status": {
    "description": "What Sentinel has observed. Written by Sentinel.",
    "type": "object",
    "default": {},
    "properties": {
     "observedGeneration": {
      "description": "The metadata.generation that this status describes.",
      "type": "integer"
     },
     "phase": {
      "description": "RolledBack: the replacement failed and the original is back. Failed: it could not be attempted or undone. Skipped: the agent chose to change nothing. A failed probation turns Succeeded into RolledBack or Failed.",
      "type": "string",
      "enum": [
       "Pending",
       "Running",
       "Succeeded",
       "RolledBack",
       "Failed",
       "Skipped"
      ],
      "default": "Pending"
     },
     "reason": {
      "description": "Why, in one word.",
      "type": "string"
     },
     "message": {
      "description": "Why, in a sentence, with the remedy if there is one.",
      "type": "string"
     },
     "digest": {
      "description": "The digest that the agent reports to have run, if that is not spec.digest. Only Docker-Sentinel's agent, which pulls by tag, can do that.",
      "type": "string"
     },
     "startedAt": {
      "description": "When it was sent to the agent.",
      "type": "string",
      "format": "date-time"
     },
     "finishedAt": {
      "description": "When it ended, not counting its probation.",
      "type": "string",
      "format": "date-time"
     },
     "probation": {
      "description": "The period in which the new container is still watched after passing its verdict. Absent if there was none.",
      "type": "object",
      "required": [
       "phase",
       "until",
       "watchedBy"
      ],
      "properties": {
       "phase": {
        "description": "Inconclusive: it ended with no verdict, as when a user stopped the container. RollingBack: the release failed, and the previous one is not back yet.",
        "type": "string",
        "enum": [
         "Running",
         "Passed",
         "Inconclusive",
         "RollingBack",
         "Failed"
        ]
       },
       "until": {
        "description": "When it is due to end.",
        "type": "string",
        "format": "date-time"
       },
       "watchedBy": {
        "description": "Who watches the container. The server does so only if the agent is too old, and relies on the reported state.",
        "type": "string",
        "enum": [
         "Agent",
         "Server"
        ]
       },
       "reason": {
        "description": "Why it did not pass, in one word.",
        "type": "string"
       },
       "message": {
        "description": "Why it did not pass, in a sentence.",
        "type": "string"
       },
       "finishedAt": {
        "description": "When it passed, failed or became inconclusive.",
        "type": "string",
        "format": "date-time"
       }
      }
     },
     "logs": {
      "description": "The last log lines of a replacement that failed. Reading them needs logs.view.",
      "type": "string"
     },
     "hooks": {
      "description": "The hooks that ran.",
      "type": "array",
      "items": {
       "type": "object",
       "required": [
        "phase",
        "exitCode"
       ],
       "properties": {
        "phase": {
         "description": "pre-update or post-update.",
         "type": "string"
        },
        "container": {
         "description": "The member that it ran in, if the update has several.",
         "type": "string"
        },
        "exitCode": {
         "description": "The exit code, or -1 if there was none.",
         "type": "integer"
        },
        "output": {
         "description": "The end of what it printed. Reading it needs logs.view.",
         "type": "string"
        },
        "error": {
         "description": "Why it did not finish.",
         "type": "string"
        }
       }
      }
     },
     "warnings": {
      "description": "Problems that did not stop the update.",
      "type": "array",
      "items": {
       "type": "object",
       "required": [
        "reason",
        "message"
       ],
       "properties": {
        "reason": {
         "description": "The cause, in one word.",
         "type": "string"
        },
        "message": {
         "description": "The cause, in a sentence, with the remedy.",
         "type": "string"
        }
       }
      }
     }
    }
   }
  }
 },
 "EnrollmentToken": {
  "description": "Lets one agent enroll, once. POST to its secret subresource to get the token itself.",
  "type": "object",
  "properties": {
   "apiVersion": {
    "description": "Always sentinel.dev/v1.",
    "type": "string"
   },
   "kind": {
    "description": "Always EnrollmentToken.",
    "type": "string"
   },
   "metadata": {
    "type": "object"
   },
   "spec": {
    "description": "What the token allows.",
    "type": "object",
    "default": {},
    "properties": {
     "ttl": {
      "description": "How long the token lasts once its secret has been issued.",
      "type": "string",
      "format": "duration",
      "default": "24h"
     },
     "hostName": {
      "description": "The Host that the agent becomes, whatever name it reports. Needed to claim a Host that already exists.",
      "type": "string",
      "format": "object-name"
     },
     "hostLabels": {
      "description": "Labels put on the Host at enrollment.",
      "type": "object",
      "format": "labels",
      "additionalProperties": {
       "type": "string"
      }
     }
    }
   },
   "status": {
    "description": "What Sentinel has observed. Written by Sentinel.",
    "type": "object",
    "default": {},
    "properties": {
     "observedGeneration": {
      "description": "The metadata.generation that this status describes.",
      "type": "integer"
     },
     "phase": {
      "description": "Pending until the secret is fetched, then Issued, and finally Used or Expired.",
      "type": "string",
      "enum": [
       "Pending",
       "Issued",
       "Used",
       "Expired"
      ],
      "default": "Pending"
     },
     "issuedAt": {
      "description": "When the secret was fetched.",
      "type": "string",
      "format": "date-time"
     },
     "expiresAt": {
      "description": "When the secret stops working.",
      "type": "string",
      "format": "date-time"
     },
     "usedAt": {
      "description": "When an agent used it.",
      "type": "string",
      "format": "date-time"
     },
     "host": {
      "description": "The Host that used it.",
      "type": "string"
     }
    }
   }
  }
 },
 "Event": {
  "description": "Something that happened to an object, and why.",
  "type": "object",
  "required": [
   "involvedObject",
   "type",
   "reason",
   "message",
   "count",
   "firstTimestamp",
   "lastTimestamp"
  ],
  "properties": {
   "apiVersion": {
    "description": "Always sentinel.dev/v1.",
    "type": "string"
   },
   "kind": {
    "description": "Always Event.",
    "type": "string"
   },
   "metadata": {
    "type": "object"
   },
   "involvedObject": {
    "description": "The object.",
    "type": "object",
    "required": [
     "kind",
     "name",
     "uid"
    ],
    "properties": {
     "kind": {
      "description": "Its kind.",
      "type": "string"
     },
     "name": {
      "description": "Its name.",
      "type": "string"
     },
     "uid": {
      "description": "Its uid.",
      "type": "string"
     }
    }
   },
   "type": {
    "description": "Warning if someone should look.",
    "type": "string",
    "enum": [
     "Normal",
     "Warning"
    ]
   },
   "reason": {
    "description": "What happened, in one word.",
    "type": "string"
   },
   "message": {
    "description": "What happened, in a sentence.",
    "type": "string"
   },
   "count": {
    "description": "How often it has happened.",
    "type": "integer"
   },
   "firstTimestamp": {
    "description": "The first time.",
    "type": "string",
    "format": "date-time"
   },
   "lastTimestamp": {
    "description": "The latest time.",
    "type": "string",
    "format": "date-time"
   }
  }
 },
 "GitRepository": {
  "description": "A folder of manifests in Git, which Sentinel applies and keeps applied.",
  "type": "object",
  "required": [
   "spec"
  ],
  "properties": {
   "apiVersion": {
    "description": "Always sentinel.dev/v1.",
    "type": "string"
   },
   "kind": {
    "description": "Always GitRepository.",
    "type": "string"
   },
   "metadata": {
    "type": "object"
   },
   "spec": {
    "description": "What to fetch, and what may be done with it.",
    "type": "object",
    "required": [
     "url"
    ],
    "properties": {
     "url": {
      "description": "As for git clone, over HTTPS or SSH, and with no password in it.",
      "type": "string",
      "maxLength": 2048
     },
     "branch": {
      "description": "The branch to follow. With neither this nor tag, the repository's default branch.",
      "type": "string",
      "maxLength": 255
     },
     "tag": {
      "description": "The tag to follow, in place of a branch.",
      "type": "string",
      "maxLength": 255
     },
     "path": {
      "description": "The folder to apply, with the folders in it, or one file.",
      "type": "string",
      "maxLength": 1024,
      "default": "."
     },
     "interval": {
      "description": "How often to look for a new commit. At least 1s.",
      "type": "string",
      "format": "duration",
      "default": "1m"
     },
     "role": {
      "description": "The built-in role or Role that it acts with. Whoever writes this spec must have all of it. An operator can write policies, and most other kinds need admin.",
      "type": "string",
      "format": "object-name",
      "default": "operator"
     },
     "prune": {
      "description": "Deletes an object that it applied once the object has left the repository.",
      "type": "boolean",
      "default": false
     },
     "pruneHosts": {
      "description": "Lets prune delete Hosts too, which revokes their agents.",
      "type": "boolean",
      "default": false
     },
     "suspend": {
      "description": "Stops fetching, applying and correcting drift.",
      "type": "boolean",
      "default": false
     },
     "secretRef": {
      "description": "The credentials.",
      "type": "object",
      "required": [
       "name"
      ],
      "properties": {
       "name": {
        "description": "A Secret. For HTTPS it has the key token, and may have username. For SSH it has identity and known_hosts.",
        "type": "string",
        "format": "object-name"
       }
      }
     },
     "webhookSecretRef": {
      "description": "Turns the push webhook on.",
      "type": "object",
      "required": [
       "name"
      ],
      "properties": {
       "name": {
        "description": "A Secret whose key token holds the secret that the Git server was given.",
        "type": "string",
        "format": "object-name"
       }
      }
     },
     "forge": {
      "description": "Whose API opens pull requests, where Gitea also serves for Forgejo. Absent means GitHub or GitLab if the host's name says so, and otherwise Gitea.",
      "type": "string",
      "enum": [
       "GitHub",
       "GitLab",
       "Gitea"
      ]
     },
     "ca": {
      "description": "PEM certificates to trust for HTTPS.",
      "type": "string",
      "format": "pem-certificates"
     },
     "insecure": {
      "description": "Allows http:// and git:// beyond loopback, where anyone on the way can forge a commit.",
      "type": "boolean",
      "default": false
     }
    }
   },
   "status": {
    "description": "What Sentinel has observed. Written by Sentinel.",
    "type": "object",
    "default": {},
    "properties": {
     "observedGeneration": {
      "description": "The metadata.generation that this status describes.",
      "type": "integer"
     },
     "declaredBy": {
      "description": "The User who last changed the spec. The repository can never do more than they can.",
      "type": "string"
     },
     "commit": {
      "description": "The commit that was last applied.",
      "type": "string"
     },
     "subject": {
      "description": "The first line of its message.",
      "type": "string"
     },
     "appliedAt": {
      "description": "When it was first applied.",
      "type": "string",
      "format": "date-time"
     },
     "objects": {
      "description": "How many objects it declares.",
      "type": "integer"
     },
     "fetchedCommit": {
      "description": "The newest commit that was fetched. It differs from commit while it is refused.",
      "type": "string"
     },
     "lastFetch": {
      "description": "When a fetch was last tried.",
      "type": "string",
      "format": "date-time"
     },
     "syncsRequested": {
      "description": "Counts the requests to sync now.",
      "type": "integer"
     },
     "syncsHandled": {
      "description": "The value of syncsRequested that this status answers.",
      "type": "integer"
     },
     "unpruned": {
      "description": "Objects that have left the repository and were not deleted, as Kind/name. At most 100.",
      "type": "array",
      "items": {
       "type": "string"
      }
     },
     "problems": {
      "description": "Why the fetched commit is refused. At most 20.",
      "type": "array",
      "items": {
       "type": "object",
       "required": [
        "file",
        "message"
       ],
       "properties": {
        "file": {
         "description": "The file, from the top of the repository.",
         "type": "string"
        },
        "line": {
         "description": "The line.",
         "type": "integer"
        },
        "field": {
         "description": "The field.",
         "type": "string"
        },
        "message": {
         "description": "What is wrong, and the remedy.",
         "type": "string"
        }
       }
      }
     },
     "conditions": {
      "description": "Ready: the newest commit is applied.",
      "type": "array",
      "default": [],
      "x-kubernetes-list-type": "map",
      "x-kubernetes-list-map-keys": [
       "type"
      ],
      "items": {
       "type": "object",
       "required": [
        "type",
        "status",
        "reason",
        "message",
        "lastTransitionTime"
       ],
       "properties": {
        "type": {
         "description": "What the condition is about.",
         "type": "string",
         "enum": [
          "Ready"
         ]
        },
        "status": {
         "description": "Whether the condition is true.",
         "type": "string",
         "enum": [
          "True",
          "False",
          "Unknown"
         ]
        },
        "reason": {
         "description": "Why, in one word.",
         "type": "string",
         "enum": [
          "Applied",
          "Suspended",
          "Blocked",
          "Unreachable",
          "UntrustedServer",
          "Unauthorized",
          "NotFound",
          "Misconfigured",
          "FetchFailed",
          "TooLarge",
          "Empty",
          "InvalidCommit",
          "Forbidden"
         ]
        },
        "message": {
         "description": "Why, in a sentence, with the remedy if there is one.",
         "type": "string"
        },
        "lastTransitionTime": {
         "description": "When the status last changed.",
         "type": "string",
         "format": "date-time"
        }
       }
      }
     }
    }
   }
  }
 },
 "Group": {
  "description": "A set of users to which a RoleBinding can grant a role. Its members name it in their own spec.groups, so it can be of any size.",
  "type": "object",
  "properties": {
   "apiVersion": {
    "description": "Always sentinel.dev/v1.",
    "type": "string"
   },
   "kind": {
    "description": "Always Group.",
    "type": "string"
   },
   "metadata": {
    "type": "object"
   },
   "spec": {
    "description": "What the group is.",
    "type": "object",
    "default": {},
    "properties": {
     "displayName": {
      "description": "The name shown to others.",
      "type": "string",
      "maxLength": 255
     },
     "description": {
      "description": "Who belongs in it.",
      "type": "string",
      "maxLength": 1024
     }
    }
   },
   "status": {
    "description": "What Sentinel has observed. Written by Sentinel.",
    "type": "object",
    "default": {},
    "properties": {
     "observedGeneration": {
      "description": "The metadata.generation that this status describes.",
      "type": "integer"
     },
     "scim": {
      "description": "The directory that provisioned the group.",
      "type": "object",
      "required": [
       "connection",
       "connectionUID"
      ],
      "properties": {
       "connection": {
        "description": "The ScimConnection's name.",
        "type": "string"
       },
       "connectionUID": {
        "description": "Its uid. Only that connection sees this object.",
        "type": "string"
       },
       "externalId": {
        "description": "The directory's own id for it.",
        "type": "string",
        "minLength": 1,
        "maxLength": 255
       },
       "modifiedAt": {
        "description": "When the directory last changed it.",
        "type": "string",
        "format": "date-time"
       }
      }
     }
    }
   }
  }
 },
 "Host": {
  "description": "A Docker host with an agent. Declare it ahead of time, or let enrollment create it.",
  "type": "object",
  "properties": {
   "apiVersion": {
    "description": "Always sentinel.dev/v1.",
    "type": "string"
   },
   "kind": {
    "description": "Always Host.",
    "type": "string"
   },
   "metadata": {
    "type": "object"
   },
   "spec": {
    "description": "The desired state of the host.",
    "type": "object",
    "default": {},
    "properties": {
     "state": {
      "description": "Active hosts take updates. Paused hosts finish what is running and start nothing new. Decommissioned hosts have their certificates revoked.",
      "type": "string",
      "enum": [
       "Active",
       "Paused",
       "Decommissioned"
      ],
      "default": "Active"
     }
    }
   },
   "status": {
    "description": "What Sentinel has observed. Written by Sentinel.",
    "type": "object",
    "default": {},
    "properties": {
     "observedGeneration": {
      "description": "The metadata.generation that this status describes.",
      "type": "integer"
     },
     "hostID": {
      "description": "The identity given at enrollment, and the common name of the host's certificates. Enrolling again gives a new one.",
      "type": "string"
     },
     "displayName": {
      "description": "The name that the agent enrolled under, if it has letters that metadata.name cannot hold.",
      "type": "string"
     },
     "enrolledAt": {
      "description": "When the host last enrolled.",
      "type": "string",
      "format": "date-time"
     },
     "revokedAt": {
      "description": "When the host was decommissioned. Its identity stays revoked until it enrolls again.",
      "type": "string",
      "format": "date-time"
     },
     "agentVersion": {
      "description": "The version that the agent reports.",
      "type": "string"
     },
     "features": {
      "description": "The features that the agent supports.",
      "type": "array",
      "items": {
       "type": "string"
      }
     },
     "engineID": {
      "description": "The ID of the Docker engine. Cloned machines may share one.",
      "type": "string"
     },
     "engineError": {
      "description": "Why the agent cannot read its Docker engine. Absent while it can.",
      "type": "string"
     },
     "address": {
      "description": "The address that the agent last connected from.",
      "type": "string"
     },
     "containers": {
      "description": "How many containers the host has.",
      "type": "object",
      "required": [
       "total",
       "running"
      ],
      "properties": {
       "total": {
        "description": "All containers.",
        "type": "integer"
       },
       "running": {
        "description": "Those that are running.",
        "type": "integer"
       }
      }
     },
     "lastDisconnect": {
      "description": "How the agent's last connection ended.",
      "type": "object",
      "required": [
       "time",
       "category",
       "message"
      ],
      "properties": {
       "time": {
        "description": "When.",
        "type": "string",
        "format": "date-time"
       },
       "lastSeen": {
        "description": "When the agent last sent something on that connection.",
        "type": "string",
        "format": "date-time"
       },
       "category": {
        "description": "network: the connection was lost. cert: the certificate stopped being accepted. server: the server ended it.",
        "type": "string",
        "enum": [
         "network",
         "cert",
         "server"
        ]
       },
       "message": {
        "description": "The details.",
        "type": "string"
       }
      }
     },
     "duplicateIdentity": {
      "description": "Present while a second live agent claims to be this host. Its updates are blocked meanwhile.",
      "type": "object",
      "required": [
       "address",
       "until"
      ],
      "properties": {
       "address": {
        "description": "Where the second agent connects from.",
        "type": "string"
       },
       "until": {
        "description": "When updates resume, unless that agent is seen again.",
        "type": "string",
        "format": "date-time"
       }
      }
     },
     "warnings": {
      "description": "Problems that need attention, but block nothing.",
      "type": "array",
      "items": {
       "type": "object",
       "required": [
        "reason",
        "message"
       ],
       "properties": {
        "reason": {
         "description": "The cause, in one word.",
         "type": "string"
        },
        "message": {
         "description": "The cause, in a sentence, with the remedy.",
         "type": "string"
        }
       }
      }
     },
     "conditions": {
      "description": "Enrolled: it has an identity. Connected: its connection is open. Synced: the agent has the current policies and settings. Ready: it can take updates.",
      "type": "array",
      "default": [],
      "x-kubernetes-list-type": "map",
      "x-kubernetes-list-map-keys": [
       "type"
      ],
      "items": {
       "type": "object",
       "required": [
        "type",
        "status",
        "reason",
        "message",
        "lastTransitionTime"
       ],
       "properties": {
        "type": {
         "description": "What the condition is about.",
         "type": "string",
         "enum": [
          "Enrolled",
          "Connected",
          "Synced",
          "Ready"
         ]
        },
        "status": {
         "description": "Whether the condition is true.",
         "type": "string",
         "enum": [
          "True",
          "False",
          "Unknown"
         ]
        },
        "reason": {
         "description": "Why, in one word.",
         "type": "string",
         "enum": [
          "Enrolled",
          "AwaitingEnrollment",
          "Connected",
          "Disconnected",
          "NeverConnected",
          "Synced",
          "Syncing",
          "NotAcknowledged",
          "Ready",
          "Paused",
          "Decommissioned",
          "EngineUnreachable",
          "DuplicateIdentity"
         ]
        },
        "message": {
         "description": "Why, in a sentence, with the remedy if there is one.",
         "type": "string"
        },
        "lastTransitionTime": {
         "description": "When the status last changed.",
         "type": "string",
         "format": "date-time"
        }
       }
      }
     }
    }
   }
  }
 },
 "IdentityProvider": {
  "description": "A single sign-on service, such as an OpenID Connect provider, Google, GitHub or Discord.",
  "type": "object",
  "required": [
   "spec"
  ],
  "properties": {
   "apiVersion": {
    "description": "Always sentinel.dev/v1.",
    "type": "string"
   },
   "kind": {
    "description": "Always IdentityProvider.",
    "type": "string"
   },
   "metadata": {
    "type": "object"
   },
   "spec": {
    "description": "The provider's address, who may sign in, and with which role.",
    "type": "object",
    "required": [
     "clientID"
    ],
    "properties": {
     "type": {
      "description": "OIDC for any OpenID Connect provider. The others are presets that need no issuer.",
      "type": "string",
      "enum": [
       "OIDC",
       "Google",
       "GitHub",
       "Discord"
      ],
      "default": "OIDC"
     },
     "displayName": {
      "description": "The name on the sign-in button. Defaults to the preset's, or the object's.",
      "type": "string",
      "minLength": 1,
      "maxLength": 255
     },
     "issuer": {
      "description": "The issuer exactly as the provider writes it, with any slash at the end. For GitHub, the address of an Enterprise Server.",
      "type": "string",
      "format": "service-url",
      "maxLength": 1024
     },
     "clientID": {
      "description": "The id under which Sentinel is registered there.",
      "type": "string",
      "minLength": 1,
      "maxLength": 255
     },
     "secretRef": {
      "description": "The client secret. Absent for a public client.",
      "type": "object",
      "required": [
       "name"
      ],
      "properties": {
       "name": {
        "description": "A Secret with the key clientSecret.",
        "type": "string",
        "format": "object-name"
       }
      }
     },
     "clientAuth": {
      "description": "How the secret is sent. Absent means client_secret_post if the provider offers and accepts that, and otherwise client_secret_basic.",
      "type": "string",
      "enum": [
       "client_secret_post",
       "client_secret_basic"
      ]
     },
     "redirectURL": {
      "description": "Where the provider sends the browser back to. Defaults to /api/auth/oidc/callback under SENTINEL_PUBLIC_URL.",
      "type": "string",
      "format": "service-url",
      "maxLength": 1024
     },
     "scopes": {
      "description": "Scopes to ask for beyond openid, profile and email, such as groups.",
      "type": "array",
      "maxItems": 50,
      "items": {
       "type": "string",
       "minLength": 1,
       "maxLength": 255
      }
     },
     "ca": {
      "description": "PEM certificates to trust for it, besides the usual ones.",
      "type": "string",
      "format": "pem-certificates"
     },
     "insecure": {
      "description": "Allows plain HTTP beyond loopback, and any certificate.",
      "type": "boolean",
      "default": false
     },
     "disabled": {
      "description": "Refuses new sign-ins through it while true.",
      "type": "boolean",
      "default": false
     },
     "autoCreate": {
      "description": "Creates a User at a person's first sign-in.",
      "type": "boolean",
      "default": false
     },
     "defaultRole": {
      "description": "The role of a User that it creates, unless a group gives one.",
      "type": "string",
      "enum": [
       "admin",
       "operator",
       "viewer",
       "none"
      ],
      "default": "viewer"
     },
     "usernameClaim": {
      "description": "The claim that holds the username. Absent means preferred_username, then a verified email, then sub.",
      "type": "string",
      "minLength": 1,
      "maxLength": 255
     },
     "groupsClaim": {
      "description": "The claim that lists somebody's groups. Use dots for a nested claim, such as realm_access.roles.",
      "type": "string",
      "minLength": 1,
      "maxLength": 255,
      "default": "groups"
     },
     "groupRoles": {
      "description": "The role for each of the provider's groups. The highest wins. It is set at every sign-in, for Users that the provider made or SCIM provisioned.",
      "type": "object",
      "additionalProperties": {
       "type": "string",
       "enum": [
        "admin",
        "operator",
        "viewer",
        "none"
       ]
      }
     },
     "allowedGroups": {
      "description": "Allows only members of these groups. On GitHub they are org or org/team, and on Discord the ids of servers.",
      "type": "array",
      "maxItems": 1000,
      "items": {
       "type": "string",
       "minLength": 1,
       "maxLength": 255
      }
     },
     "allowedDomains": {
      "description": "Allows only people with a verified address in these domains. At Google, only accounts of these Workspace domains.",
      "type": "array",
      "maxItems": 100,
      "items": {
       "type": "string",
       "format": "host"
      }
     },
     "linkByUsername": {
      "description": "Signs a person in as the existing User with their username. Safe only if people cannot choose their names there. Only an admin may turn it on.",
      "type": "boolean",
      "default": false
     }
    }
   },
   "status": {
    "description": "What Sentinel has observed. Written by Sentinel.",
    "type": "object",
    "default": {},
    "properties": {
     "observedGeneration": {
      "description": "The metadata.generation that this status describes.",
      "type": "integer"
     },
     "ceiling": {
      "description": "The permissions of whoever declared it. Nobody who has more can sign in through it.",
      "type": "array",
      "default": [],
      "items": {
       "type": "string",
       "enum": [
        "containers.view",
        "settings.view",
        "logs.view",
        "history.view",
        "containers.update",
        "containers.approve",
        "containers.rollback",
        "containers.manage",
        "containers.exec",
        "settings.modify",
        "users.manage"
       ]
      }
     },
     "lastCheck": {
      "description": "When it was last tried.",
      "type": "string",
      "format": "date-time"
     },
     "access": {
      "description": "Identifies the spec and the Secret that were tried, so that a change to either causes another try.",
      "type": "string"
     },
     "conditions": {
      "description": "Ready: it answers, and accepts the client's id and secret.",
      "type": "array",
      "default": [],
      "x-kubernetes-list-type": "map",
      "x-kubernetes-list-map-keys": [
       "type"
      ],
      "items": {
       "type": "object",
       "required": [
        "type",
        "status",
        "reason",
        "message",
        "lastTransitionTime"
       ],
       "properties": {
        "type": {
         "description": "What the condition is about.",
         "type": "string",
         "enum": [
          "Ready"
         ]
        },
        "status": {
         "description": "Whether the condition is true.",
         "type": "string",
         "enum": [
          "True",
          "False",
          "Unknown"
         ]
        },
        "reason": {
         "description": "Why, in one word.",
         "type": "string",
         "enum": [
          "Reachable",
          "Disabled",
          "Blocked",
          "Unreachable",
          "UntrustedCertificate",
          "InvalidResponse",
          "IssuerMismatch",
          "Unauthorized",
          "Misconfigured"
         ]
        },
        "message": {
         "description": "Why, in a sentence, with the remedy if there is one.",
         "type": "string"
        },
        "lastTransitionTime": {
         "description": "When the status last changed.",
         "type": "string",
         "format": "date-time"
        }
       }
      }
     }
    }
   }
  }
 },
 "Image": {
  "description": "One image reference that some container runs or would move to, with the result of its last registry check.",
  "type": "object",
  "required": [
   "spec"
  ],
  "properties": {
   "apiVersion": {
    "description": "Always sentinel.dev/v1.",
    "type": "string"
   },
   "kind": {
    "description": "Always Image.",
    "type": "string"
   },
   "metadata": {
    "type": "object"
   },
   "spec": {
    "description": "What is checked.",
    "type": "object",
    "required": [
     "reference"
    ],
    "properties": {
     "reference": {
      "description": "The reference in full, as registry/repository:tag.",
      "type": "string"
     },
     "host": {
      "description": "The Host whose engine checks it, because the server cannot reach the registry. Only that host's containers use the result.",
      "type": "string"
     },
     "checkRequest": {
      "description": "Changing this value asks for a check now.",
      "type": "string"
     }
    }
   },
   "status": {
    "description": "What Sentinel has observed. Written by Sentinel.",
    "type": "object",
    "default": {},
    "properties": {
     "observedGeneration": {
      "description": "The metadata.generation that this status describes.",
      "type": "integer"
     },
     "digest": {
      "description": "What the tag points to.",
      "type": "string"
     },
     "firstSeen": {
      "description": "When Sentinel first saw the tag point there.",
      "type": "string",
      "format": "date-time"
     },
     "created": {
      "description": "When that image was built, if it says.",
      "type": "string",
      "format": "date-time"
     },
     "versionLabels": {
      "description": "Those labels of that image that state its version.",
      "type": "object",
      "additionalProperties": {
       "type": "string"
      }
     },
     "platforms": {
      "description": "What that image is built for. At a registry with a pull quota, it is read only when a container might move to it.",
      "type": "array",
      "items": {
       "type": "object",
       "required": [
        "platform",
        "digest"
       ],
       "properties": {
        "platform": {
         "description": "os/architecture[/variant].",
         "type": "string"
        },
        "digest": {
         "description": "The digest of that platform's manifest.",
         "type": "string"
        }
       }
      }
     },
     "earlier": {
      "description": "What the tag pointed to before, oldest first, as far as a minimum age may still choose it.",
      "type": "array",
      "items": {
       "type": "object",
       "required": [
        "digest",
        "firstSeen",
        "platforms"
       ],
       "properties": {
        "digest": {
         "description": "Its digest.",
         "type": "string"
        },
        "firstSeen": {
         "description": "When Sentinel first saw the tag point there.",
         "type": "string",
         "format": "date-time"
        },
        "created": {
         "description": "When it was built, if it says.",
         "type": "string",
         "format": "date-time"
        },
        "versionLabels": {
         "description": "Those of its labels that state its version.",
         "type": "object",
         "additionalProperties": {
          "type": "string"
         }
        },
        "platforms": {
         "description": "What it is built for.",
         "type": "array",
         "items": {
          "type": "object",
          "required": [
           "platform",
           "digest"
          ],
          "properties": {
           "platform": {
            "description": "os/architecture[/variant].",
            "type": "string"
           },
           "digest": {
            "description": "The digest of that platform's manifest.",
            "type": "string"
           }
          }
         }
        }
       }
      }
     },
     "running": {
      "description": "What the registry knows of the digests that containers run under this reference.",
      "type": "array",
      "items": {
       "type": "object",
       "required": [
        "digest",
        "found"
       ],
       "properties": {
        "digest": {
         "description": "The digest that a container runs.",
         "type": "string"
        },
        "found": {
         "description": "Whether the repository is known to contain it.",
         "type": "boolean"
        },
        "platforms": {
         "description": "What it is built for.",
         "type": "array",
         "items": {
          "type": "object",
          "required": [
           "platform",
           "digest"
          ],
          "properties": {
           "platform": {
            "description": "os/architecture[/variant].",
            "type": "string"
           },
           "digest": {
            "description": "The digest of that platform's manifest.",
            "type": "string"
           }
          }
         }
        }
       }
      }
     },
     "newerTags": {
      "description": "Newer tags of the same variant, oldest first. At most the newest 250 each of patches, minors and majors.",
      "type": "array",
      "items": {
       "type": "string"
      }
     },
     "restyledTag": {
      "description": "A higher version that is published only with, or only without, a leading v.",
      "type": "string"
     },
     "checkRequest": {
      "description": "The spec.checkRequest that the last check answered.",
      "type": "string"
     },
     "access": {
      "description": "Identifies the Registry and the Secret that the last check used, so that a change to either causes another.",
      "type": "string"
     },
     "pullsLeft": {
      "description": "What the registry said was left of its pull quota, if it has one.",
      "type": "integer"
     },
     "failures": {
      "description": "How many checks in a row have failed.",
      "type": "integer"
     },
     "retryAt": {
      "description": "When a failed check is tried again.",
      "type": "string",
      "format": "date-time"
     },
     "lastCheck": {
      "description": "When it was last checked.",
      "type": "string",
      "format": "date-time"
     },
     "lastGoodCheck": {
      "description": "When a check last succeeded.",
      "type": "string",
      "format": "date-time"
     },
     "conditions": {
      "description": "Ready: the last check succeeded. TagsListed: it read the whole list of tags, which only a container that may change its tag needs. LoginAccepted: false while checks succeed only without the login.",
      "type": "array",
      "default": [],
      "x-kubernetes-list-type": "map",
      "x-kubernetes-list-map-keys": [
       "type"
      ],
      "items": {
       "type": "object",
       "required": [
        "type",
        "status",
        "reason",
        "message",
        "lastTransitionTime"
       ],
       "properties": {
        "type": {
         "description": "What the condition is about.",
         "type": "string",
         "enum": [
          "Ready",
          "TagsListed",
          "LoginAccepted"
         ]
        },
        "status": {
         "description": "Whether the condition is true.",
         "type": "string",
         "enum": [
          "True",
          "False",
          "Unknown"
         ]
        },
        "reason": {
         "description": "Why, in one word.",
         "type": "string",
         "enum": [
          "Checked",
          "Blocked",
          "Unreachable",
          "UntrustedCertificate",
          "Unauthorized",
          "NotFound",
          "TagRemoved",
          "RateLimited",
          "InvalidResponse",
          "Incomplete",
          "Misconfigured"
         ]
        },
        "message": {
         "description": "Why, in a sentence, with the remedy if there is one.",
         "type": "string"
        },
        "lastTransitionTime": {
         "description": "When the status last changed.",
         "type": "string",
         "format": "date-time"
        }
       }
      }
     }
    }
   }
  }
 },
 "Notification": {
  "description": "One message for one Notifier, stored before it is sent.",
  "type": "object",
  "required": [
   "spec"
  ],
  "properties": {
   "apiVersion": {
    "description": "Always sentinel.dev/v1.",
    "type": "string"
   },
   "kind": {
    "description": "Always Notification.",
    "type": "string"
   },
   "metadata": {
    "type": "object"
   },
   "spec": {
    "description": "The message.",
    "type": "object",
    "required": [
     "notifier",
     "event",
     "severity",
     "subject",
     "title",
     "text",
     "time"
    ],
    "properties": {
     "notifier": {
      "description": "The Notifier that sends it.",
      "type": "string"
     },
     "event": {
      "description": "What happened, as a Notifier's events name it.",
      "type": "string"
     },
     "severity": {
      "description": "Warning if someone should look.",
      "type": "string",
      "enum": [
       "Normal",
       "Warning"
      ]
     },
     "subject": {
      "description": "The object that it happened to.",
      "type": "object",
      "required": [
       "kind",
       "name"
      ],
      "properties": {
       "kind": {
        "description": "Its kind.",
        "type": "string"
       },
       "name": {
        "description": "Its name.",
        "type": "string"
       }
      }
     },
     "title": {
      "description": "What happened, in a line.",
      "type": "string"
     },
     "text": {
      "description": "The details, with the remedy if there is one.",
      "type": "string"
     },
     "time": {
      "description": "When it happened.",
      "type": "string",
      "format": "date-time"
     },
     "details": {
      "description": "Facts for programs, such as image, digest, policy, host and container.",
      "type": "object",
      "additionalProperties": {
       "type": "string"
      }
     }
    }
   },
   "status": {
    "description": "What Sentinel has observed. Written by Sentinel.",
    "type": "object",
    "default": {},
    "properties": {
     "observedGeneration": {
      "description": "The metadata.generation that this status describes.",
      "type": "integer"
     },
     "phase": {
      "description": "Failed means that it will not be tried again.",
      "type": "string",
      "enum": [
       "Pending",
       "Delivered",
       "Failed"
      ],
      "default": "Pending"
     },
     "attempts": {
      "description": "How often it has been tried.",
      "type": "integer",
      "default": 0
     },
     "message": {
      "description": "Why it failed, or which recipients were refused.",
      "type": "string"
     },
     "finishedAt": {
      "description": "When it was delivered, or failed for good.",
      "type": "string",
      "format": "date-time"
     }
    }
   }
  }
 },
 "Notifier": {
  "description": "Where to send notifications about rollouts and hosts.",
  "type": "object",
  "required": [
   "spec"
  ],
  "properties": {
   "apiVersion": {
    "description": "Always sentinel.dev/v1.",
    "type": "string"
   },
   "kind": {
    "description": "Always Notifier.",
    "type": "string"
   },
   "metadata": {
    "type": "object"
   },
   "spec": {
    "description": "The service, and which events to send to it.",
    "type": "object",
    "required": [
     "type"
    ],
    "properties": {
     "type": {
      "description": "The service.",
      "type": "string",
      "enum": [
       "Webhook",
       "Slack",
       "Discord",
       "Ntfy",
       "Gotify",
       "Telegram",
       "Email"
      ]
     },
     "url": {
      "description": "The address of a webhook, a Gotify server or a Telegram Bot API server, if it is no secret. The Secret's url overrides it.",
      "type": "string",
      "format": "service-url"
     },
     "secretRef": {
      "description": "Its credentials.",
      "type": "object",
      "required": [
       "name"
      ],
      "properties": {
       "name": {
        "description": "A Secret with the keys that the type needs, among url, token, username, password, headers and signingKey.",
        "type": "string",
        "format": "object-name"
       }
      }
     },
     "ca": {
      "description": "PEM certificates to trust for it, besides the usual ones.",
      "type": "string",
      "format": "pem-certificates"
     },
     "events": {
      "description": "The events to send. If absent, everything but RolloutStarted.",
      "type": "array",
      "minItems": 1,
      "items": {
       "type": "string",
       "enum": [
        "ApprovalNeeded",
        "RolloutStarted",
        "RolloutSucceeded",
        "RolloutFailing",
        "RolloutHalted",
        "RolloutRolledBack",
        "UpdateSucceeded",
        "UpdateFailed",
        "HostOffline",
        "HostOnline",
        "SourceOverlap",
        "NotReady"
       ]
      }
     },
     "policies": {
      "description": "Reports only the rollouts of these UpdatePolicies, given as globs. Other events are not affected.",
      "type": "array",
      "minItems": 1,
      "maxItems": 100,
      "items": {
       "type": "string",
       "maxLength": 253
      }
     },
     "downFor": {
      "description": "How long a host must be offline, or a Registry or Connector not ready, before a notification is sent.",
      "type": "string",
      "format": "duration",
      "default": "5m"
     },
     "telegram": {
      "description": "For the type Telegram.",
      "type": "object",
      "required": [
       "chatID"
      ],
      "properties": {
       "chatID": {
        "description": "The chat's number, in quotes, or a channel's @name.",
        "type": "string",
        "minLength": 1,
        "maxLength": 100
       },
       "threadID": {
        "description": "A topic of a forum group.",
        "type": "integer",
        "minimum": 1
       }
      }
     },
     "email": {
      "description": "For the type Email.",
      "type": "object",
      "required": [
       "host",
       "from",
       "to"
      ],
      "properties": {
       "host": {
        "description": "The SMTP server.",
        "type": "string",
        "format": "host"
       },
       "port": {
        "description": "If absent, 587 for StartTLS, 465 for TLS and 25 for None.",
        "type": "integer",
        "minimum": 1,
        "maximum": 65535
       },
       "security": {
        "description": "StartTLS sends nothing unless the upgrade succeeds. TLS encrypts from the first byte.",
        "type": "string",
        "enum": [
         "StartTLS",
         "TLS",
         "None"
        ],
        "default": "StartTLS"
       },
       "from": {
        "description": "The sender's address.",
        "type": "string",
        "format": "email"
       },
       "to": {
        "description": "The recipients' addresses.",
        "type": "array",
        "minItems": 1,
        "maxItems": 50,
        "items": {
         "type": "string",
         "format": "email"
        }
       }
      }
     }
    }
   },
   "status": {
    "description": "What Sentinel has observed. Written by Sentinel.",
    "type": "object",
    "default": {},
    "properties": {
     "observedGeneration": {
      "description": "The metadata.generation that this status describes.",
      "type": "integer"
     },
     "pending": {
      "description": "How many Notifications wait to be sent.",
      "type": "integer"
     },
     "lastDelivery": {
      "description": "When the service last accepted a message.",
      "type": "string",
      "format": "date-time"
     },
     "access": {
      "description": "Identifies the spec and the Secret that were tried, so that a change to either causes another try.",
      "type": "string"
     },
     "failures": {
      "description": "How many tries in a row have failed.",
      "type": "integer"
     },
     "retryAt": {
      "description": "When it is tried again after a failure.",
      "type": "string",
      "format": "date-time"
     },
     "conditions": {
      "description": "Ready: its settings are complete, and the last message sent with them was accepted.",
      "type": "array",
      "default": [],
      "x-kubernetes-list-type": "map",
      "x-kubernetes-list-map-keys": [
       "type"
      ],
      "items": {
       "type": "object",
       "required": [
        "type",
        "status",
        "reason",
        "message",
        "lastTransitionTime"
       ],
       "properties": {
        "type": {
         "description": "What the condition is about.",
         "type": "string",
         "enum": [
          "Ready"
         ]
        },
        "status": {
         "description": "Whether the condition is true.",
         "type": "string",
         "enum": [
          "True",
          "False",
          "Unknown"
         ]
        },
        "reason": {
         "description": "Why, in one word.",
         "type": "string",
         "enum": [
          "Configured",
          "Delivered",
          "Misconfigured",
          "Blocked",
          "Unreachable",
          "UntrustedCertificate",
          "InvalidRequest",
          "InvalidResponse",
          "Unauthorized",
          "NotFound",
          "RateLimited",
          "Refused"
         ]
        },
        "message": {
         "description": "Why, in a sentence, with the remedy if there is one.",
         "type": "string"
        },
        "lastTransitionTime": {
         "description": "When the status last changed.",
         "type": "string",
         "format": "date-time"
        }
       }
      }
     }
    }
   }
  }
 },
 "Registry": {
  "description": "How to reach an image registry that needs a login, a private CA, plain HTTP or a mirror. Others need no Registry.",
  "type": "object",
  "required": [
   "spec"
  ],
  "properties": {
   "apiVersion": {
    "description": "Always sentinel.dev/v1.",
    "type": "string"
   },
   "kind": {
    "description": "Always Registry.",
    "type": "string"
   },
   "metadata": {
    "type": "object"
   },
   "spec": {
    "description": "Its address and credentials.",
    "type": "object",
    "required": [
     "host"
    ],
    "properties": {
     "host": {
      "description": "The host, with its port if it has one, as image references write it. Docker Hub is docker.io. With a path, as in ghcr.io/acme, it covers only the repositories under that path, and the longest path wins.",
      "type": "string",
      "format": "registry-host"
     },
     "insecure": {
      "description": "Allows plain HTTP, and any certificate.",
      "type": "boolean",
      "default": false
     },
     "ca": {
      "description": "PEM certificates to trust for it, besides the usual ones. Each Docker engine needs its own copy.",
      "type": "string",
      "format": "pem-certificates"
     },
     "secretRef": {
      "description": "The login, for checks and for pulls.",
      "type": "object",
      "required": [
       "name"
      ],
      "properties": {
       "name": {
        "description": "A Secret with the keys username and password, or with identityToken. For Amazon ECR it can have accessKeyId and secretAccessKey instead.",
        "type": "string",
        "format": "object-name"
       }
      }
     },
     "mirrors": {
      "description": "Where to check first, in order. Each is a host, with a path if it puts one before the repository's name. A mirror's own login or CA goes in a Registry for it.",
      "type": "array",
      "maxItems": 5,
      "items": {
       "type": "string",
       "format": "registry-host"
      }
     },
     "concurrency": {
      "description": "How many images are checked there at once.",
      "type": "integer",
      "minimum": 1,
      "maximum": 64,
      "default": 4
     }
    }
   },
   "status": {
    "description": "What Sentinel has observed. Written by Sentinel.",
    "type": "object",
    "default": {},
    "properties": {
     "observedGeneration": {
      "description": "The metadata.generation that this status describes.",
      "type": "integer"
     },
     "lastCheck": {
      "description": "When it was last tried.",
      "type": "string",
      "format": "date-time"
     },
     "access": {
      "description": "Identifies the spec and the Secret that were tried, so that a change to either causes another try.",
      "type": "string"
     },
     "failures": {
      "description": "How many tries in a row have failed.",
      "type": "integer"
     },
     "retryAt": {
      "description": "When it is tried again after a failure.",
      "type": "string",
      "format": "date-time"
     },
     "conditions": {
      "description": "Ready: it answers, and accepts the login.",
      "type": "array",
      "default": [],
      "x-kubernetes-list-type": "map",
      "x-kubernetes-list-map-keys": [
       "type"
      ],
      "items": {
       "type": "object",
       "required": [
        "type",
        "status",
        "reason",
        "message",
        "lastTransitionTime"
       ],
       "properties": {
        "type": {
         "description": "What the condition is about.",
         "type": "string",
         "enum": [
          "Ready"
         ]
        },
        "status": {
         "description": "Whether the condition is true.",
         "type": "string",
         "enum": [
          "True",
          "False",
          "Unknown"
         ]
        },
        "reason": {
         "description": "Why, in one word.",
         "type": "string",
         "enum": [
          "Reachable",
          "Duplicate",
          "Blocked",
          "Unreachable",
          "UntrustedCertificate",
          "Unauthorized",
          "NotFound",
          "RateLimited",
          "InvalidResponse",
          "Misconfigured"
         ]
        },
        "message": {
         "description": "Why, in a sentence, with the remedy if there is one.",
         "type": "string"
        },
        "lastTransitionTime": {
         "description": "When the status last changed.",
         "type": "string",
         "format": "date-time"
        }
       }
      }
     }
    }
   }
  }
 },
 "RoleBinding": {
  "description": "Grants a role to users and groups, everywhere or on some hosts and containers only.",
  "type": "object",
  "required": [
   "spec"
  ],
  "properties": {
   "apiVersion": {
    "description": "Always sentinel.dev/v1.",
    "type": "string"
   },
   "kind": {
    "description": "Always RoleBinding.",
    "type": "string"
   },
   "metadata": {
    "type": "object"
   },
   "spec": {
    "description": "Who gets which role, and where.",
    "type": "object",
    "required": [
     "role",
     "subjects"
    ],
    "properties": {
     "role": {
      "description": "The name of a Role, or admin, operator or viewer.",
      "type": "string",
      "minLength": 1,
      "maxLength": 253
     },
     "subjects": {
      "description": "Who gets it.",
      "type": "array",
      "maxItems": 1000,
      "items": {
       "type": "object",
       "required": [
        "kind",
        "name"
       ],
       "properties": {
        "kind": {
         "description": "Whether the name is that of a User or of a Group.",
         "type": "string",
         "enum": [
          "User",
          "Group"
         ]
        },
        "name": {
         "description": "The object's metadata.name.",
         "type": "string",
         "minLength": 1,
         "maxLength": 253
        }
       }
      }
     },
     "scope": {
      "description": "Where the role applies. Every field that you set must match. Absent means everywhere.",
      "type": "object",
      "properties": {
       "hostSelector": {
        "description": "The hosts. Absent means every host.",
        "type": "object",
        "properties": {
         "names": {
          "description": "Host names; * and ? are wildcards. One must match.",
          "type": "array",
          "minItems": 1,
          "maxItems": 1000,
          "items": {
           "type": "string",
           "minLength": 1,
           "maxLength": 255
          }
         },
         "matchLabels": {
          "description": "Labels that a host must have, with exactly these values.",
          "type": "object",
          "additionalProperties": {
           "type": "string"
          }
         }
        }
       },
       "containerSelector": {
        "description": "The containers, on the hosts that are selected. Absent means all of them, and the hosts themselves.",
        "type": "object",
        "properties": {
         "names": {
          "description": "Container names; * and ? are wildcards. One must match.",
          "type": "array",
          "minItems": 1,
          "maxItems": 1000,
          "items": {
           "type": "string",
           "minLength": 1,
           "maxLength": 255
          }
         },
         "matchLabels": {
          "description": "Labels that a container must have, with exactly these values.",
          "type": "object",
          "additionalProperties": {
           "type": "string"
          }
         }
        }
       }
      }
     }
    }
   }
  }
 },
 "Role": {
  "description": "A set of permissions, which a RoleBinding grants. The names admin, operator, viewer and none are reserved.",
  "type": "object",
  "required": [
   "spec"
  ],
  "properties": {
   "apiVersion": {
    "description": "Always sentinel.dev/v1.",
    "type": "string"
   },
   "kind": {
    "description": "Always Role.",
    "type": "string"
   },
   "metadata": {
    "type": "object"
   },
   "spec": {
    "description": "What the role allows.",
    "type": "object",
    "required": [
     "permissions"
    ],
    "properties": {
     "description": {
      "description": "What the role is for.",
      "type": "string",
      "maxLength": 1024
     },
     "permissions": {
      "description": "The permissions. Whoever writes the role must have each of them.",
      "type": "array",
      "maxItems": 100,
      "items": {
       "type": "string",
       "enum": [
        "containers.view",
        "containers.update",
        "containers.approve",
        "containers.rollback",
        "containers.manage",
        "containers.exec",
        "settings.view",
        "settings.modify",
        "users.manage",
        "logs.view",
        "history.view"
       ]
      }
     }
    }
   }
  }
 },
 "Rollout": {
  "description": "The update of one policy's containers to one release.",
  "type": "object",
  "required": [
   "spec"
  ],
  "properties": {
   "apiVersion": {
    "description": "Always sentinel.dev/v1.",
    "type": "string"
   },
   "kind": {
    "description": "Always Rollout.",
    "type": "string"
   },
   "metadata": {
    "type": "object"
   },
   "spec": {
    "description": "The policy and the release.",
    "type": "object",
    "required": [
     "image",
     "digest"
    ],
    "properties": {
     "policy": {
      "description": "The UpdatePolicy. Absent for containers that only a label or the default governs.",
      "type": "string"
     },
     "image": {
      "description": "The reference to move to, in full.",
      "type": "string"
     },
     "digest": {
      "description": "The digest to move to.",
      "type": "string",
      "format": "digest"
     },
     "members": {
      "description": "The other images of a stack, which move together with this one.",
      "type": "array",
      "items": {
       "type": "object",
       "required": [
        "image",
        "digest"
       ],
       "properties": {
        "policy": {
         "description": "The UpdatePolicy of its containers.",
         "type": "string"
        },
        "image": {
         "description": "The reference to move to, in full.",
         "type": "string"
        },
        "digest": {
         "description": "The digest to move to.",
         "type": "string",
         "format": "digest"
        }
       }
      }
     }
    }
   },
   "status": {
    "description": "What Sentinel has observed. Written by Sentinel.",
    "type": "object",
    "default": {},
    "properties": {
     "observedGeneration": {
      "description": "The metadata.generation that this status describes.",
      "type": "integer"
     },
     "phase": {
      "description": "The current phase.",
      "type": "string",
      "enum": [
       "AwaitingApproval",
       "Waiting",
       "Progressing",
       "Paused",
       "Halted",
       "RollingBack",
       "RolledBack",
       "Succeeded",
       "Rejected",
       "Superseded"
      ],
      "default": "Waiting"
     },
     "message": {
      "description": "Why it is in this phase.",
      "type": "string"
     },
     "phaseSince": {
      "description": "When it entered this phase.",
      "type": "string",
      "format": "date-time"
     },
     "total": {
      "description": "How many containers it covers.",
      "type": "integer"
     },
     "updated": {
      "description": "How many have been updated.",
      "type": "integer"
     },
     "onProbation": {
      "description": "How many are still being watched. Absent if none is.",
      "type": "integer"
     },
     "failed": {
      "description": "How many failed.",
      "type": "integer"
     },
     "deferred": {
      "description": "How many are on hosts that are offline or paused, and will catch up.",
      "type": "integer"
     },
     "step": {
      "description": "The step that it has reached, from 1.",
      "type": "integer"
     },
     "steps": {
      "description": "How many steps it has.",
      "type": "integer"
     },
     "provenHosts": {
      "description": "How many hosts ran the release through a step, its probation and its soak.",
      "type": "integer"
     },
     "provenAt": {
      "description": "When a step last ended.",
      "type": "string",
      "format": "date-time"
     },
     "nextStart": {
      "description": "When the probation, soak, window, minimum age or retry that it waits for is due.",
      "type": "string",
      "format": "date-time"
     },
     "decision": {
      "description": "What a user decided about this digest.",
      "type": "object",
      "required": [
       "verdict",
       "by",
       "time"
      ],
      "properties": {
       "verdict": {
        "description": "Ignored also skips the tag, whatever digest it gets, until this object is deleted or approved.",
        "type": "string",
        "enum": [
         "Approved",
         "Rejected",
         "Ignored"
        ]
       },
       "by": {
        "description": "The username.",
        "type": "string"
       },
       "time": {
        "description": "When.",
        "type": "string",
        "format": "date-time"
       }
      }
     },
     "pause": {
      "description": "Who paused it. Absent unless it is paused.",
      "type": "object",
      "required": [
       "by",
       "time"
      ],
      "properties": {
       "by": {
        "description": "The username.",
        "type": "string"
       },
       "time": {
        "description": "When.",
        "type": "string",
        "format": "date-time"
       }
      }
     },
     "undo": {
      "description": "Who asked for its containers to be rolled back.",
      "type": "object",
      "required": [
       "by",
       "time"
      ],
      "properties": {
       "by": {
        "description": "The username.",
        "type": "string"
       },
       "time": {
        "description": "When.",
        "type": "string",
        "format": "date-time"
       }
      }
     },
     "succeededAt": {
      "description": "When it first succeeded. A later failure only halts it.",
      "type": "string",
      "format": "date-time"
     },
     "retriedAt": {
      "description": "When someone last asked for a retry. Failures before then no longer count.",
      "type": "string",
      "format": "date-time"
     },
     "finishedAt": {
      "description": "When it had no containers left to update.",
      "type": "string",
      "format": "date-time"
     }
    }
   }
  }
 },
 "ScimConnection": {
  "description": "Lets one directory provision Users and Groups by SCIM 2.0. POST to its secret subresource to get a new token.",
  "type": "object",
  "properties": {
   "apiVersion": {
    "description": "Always sentinel.dev/v1.",
    "type": "string"
   },
   "kind": {
    "description": "Always ScimConnection.",
    "type": "string"
   },
   "metadata": {
    "type": "object"
   },
   "spec": {
    "description": "Its owner, and the defaults for its users.",
    "type": "object",
    "default": {},
    "properties": {
     "owner": {
      "description": "The User who may change it and fetch its token, besides admins. Defaults to whoever creates it.",
      "type": "string",
      "format": "object-name"
     },
     "defaultRole": {
      "description": "The role that its users start with.",
      "type": "string",
      "enum": [
       "admin",
       "operator",
       "viewer",
       "none"
      ],
      "default": "viewer"
     },
     "group": {
      "description": "A Group that its users join when they are provisioned.",
      "type": "string",
      "format": "object-name"
     },
     "identityProvider": {
      "description": "The IdentityProvider at which its users sign in.",
      "type": "string",
      "format": "object-name"
     },
     "disabled": {
      "description": "Refuses its token while true.",
      "type": "boolean",
      "default": false
     }
    }
   },
   "status": {
    "description": "What Sentinel has observed. Written by Sentinel.",
    "type": "object",
    "default": {},
    "properties": {
     "observedGeneration": {
      "description": "The metadata.generation that this status describes.",
      "type": "integer"
     },
     "ceiling": {
      "description": "The permissions of whoever declared it. It cannot grant more than these.",
      "type": "array",
      "default": [],
      "items": {
       "type": "string",
       "enum": [
        "containers.view",
        "settings.view",
        "logs.view",
        "history.view",
        "containers.update",
        "containers.approve",
        "containers.rollback",
        "containers.manage",
        "containers.exec",
        "settings.modify",
        "users.manage"
       ]
      }
     },
     "issuedAt": {
      "description": "When its current token was created.",
      "type": "string",
      "format": "date-time"
     },
     "conditions": {
      "description": "Ready: it has a token, and what it names exists.",
      "type": "array",
      "default": [],
      "x-kubernetes-list-type": "map",
      "x-kubernetes-list-map-keys": [
       "type"
      ],
      "items": {
       "type": "object",
       "required": [
        "type",
        "status",
        "reason",
        "message",
        "lastTransitionTime"
       ],
       "properties": {
        "type": {
         "description": "What the condition is about.",
         "type": "string",
         "enum": [
          "Ready"
         ]
        },
        "status": {
         "description": "Whether the condition is true.",
         "type": "string",
         "enum": [
          "True",
          "False",
          "Unknown"
         ]
        },
        "reason": {
         "description": "Why, in one word.",
         "type": "string",
         "enum": [
          "Issued",
          "NoToken",
          "Disabled",
          "Misconfigured"
         ]
        },
        "message": {
         "description": "Why, in a sentence, with the remedy if there is one.",
         "type": "string"
        },
        "lastTransitionTime": {
         "description": "When the status last changed.",
         "type": "string",
         "format": "date-time"
        }
       }
      }
     }
    }
   }
  }
 },
 "Secret": {
  "description": "Passwords, tokens and keys that other kinds name with a secretRef. They can be written and never read back.",
  "type": "object",
  "properties": {
   "apiVersion": {
    "description": "Always sentinel.dev/v1.",
    "type": "string"
   },
   "kind": {
    "description": "Always Secret.",
    "type": "string"
   },
   "metadata": {
    "type": "object"
   },
   "stringData": {
    "description": "The values by key, as plain text. Write-only. A patch changes the keys that it names, an update replaces them all, and a write without this field keeps them.",
    "type": "object",
    "maxProperties": 100,
    "additionalProperties": {
     "type": "string",
     "maxLength": 65536
    }
   },
   "status": {
    "description": "What Sentinel has observed. Written by Sentinel.",
    "type": "object",
    "default": {},
    "properties": {
     "writtenBy": {
      "description": "The user who gave all the values, where that was not an admin. They may name it in a secretRef.",
      "type": "string"
     },
     "keys": {
      "description": "The keys that have a value.",
      "type": "array",
      "default": [],
      "items": {
       "type": "string"
      }
     }
    }
   }
  }
 },
 "Settings": {
  "description": "The settings of the installation. There is one, named default.",
  "type": "object",
  "properties": {
   "apiVersion": {
    "description": "Always sentinel.dev/v1.",
    "type": "string"
   },
   "kind": {
    "description": "Always Settings.",
    "type": "string"
   },
   "metadata": {
    "type": "object"
   },
   "spec": {
    "description": "The settings. An environment variable that is set overrides its field here.",
    "type": "object",
    "default": {},
    "properties": {
     "defaultPolicy": {
      "description": "The mode of a container that no label and no UpdatePolicy decides.",
      "type": "string",
      "enum": [
       "auto",
       "manual",
       "pinned"
      ],
      "default": "manual"
     },
     "pollInterval": {
      "description": "The time between registry checks of an image. At least 1s.",
      "type": "string",
      "format": "duration",
      "default": "6h"
     },
     "schedule": {
      "description": "A five-field cron expression for registry checks. It replaces the poll interval.",
      "type": "string",
      "format": "cron"
     },
     "gracePeriod": {
      "description": "How long a replacement must stay up before the old container is removed.",
      "type": "string",
      "format": "duration",
      "default": "30s"
     },
     "healthTimeout": {
      "description": "How long a replacement's health check may take to first pass.",
      "type": "string",
      "format": "duration",
      "default": "5m"
     },
     "windows": {
      "description": "When updates may start, unless a policy says otherwise. Absent means at any time.",
      "type": "array",
      "maxItems": 50,
      "items": {
       "type": "string",
       "format": "maintenance-window"
      }
     },
     "timeZone": {
      "description": "The IANA time zone of schedules and windows. Absent means the server's own.",
      "type": "string",
      "format": "time-zone"
     },
     "imageCleanup": {
      "description": "Removes superseded images, except the one that a rollback needs.",
      "type": "boolean",
      "default": true
     },
     "hooks": {
      "description": "Runs hooks that are given in container labels. Off by default, since an image can carry labels.",
      "type": "boolean",
      "default": false
     },
     "webhookEnabled": {
      "description": "Accepts POST /api/webhook from those who have its secret, which \"sentinelctl webhook rotate\" makes.",
      "type": "boolean"
     },
     "cluster": {
      "description": "Lets agents on other machines connect to the cluster port. Absent means off. Only an admin may change it.",
      "type": "boolean"
     },
     "advertise": {
      "description": "Further names and IP addresses by which agents reach the server. They go into its certificate. Join commands carry the first, or with SENTINEL_REDIS_URL all of them, so list each replica. Add a port where it is not the cluster port.",
      "type": "array",
      "maxItems": 100,
      "items": {
       "type": "string",
       "format": "address"
      }
     },
     "smtp": {
      "description": "The mail server for invitations, password resets and sign-in codes. Only an admin may change it.",
      "type": "object",
      "required": [
       "host",
       "from"
      ],
      "properties": {
       "host": {
        "description": "Its name or address.",
        "type": "string",
        "format": "host"
       },
       "port": {
        "description": "Its port. Absent means 465 with TLS, 587 with StartTLS and 25 with None.",
        "type": "integer",
        "minimum": 1,
        "maximum": 65535
       },
       "security": {
        "description": "TLS from the first byte, a StartTLS that must succeed, or None.",
        "type": "string",
        "enum": [
         "TLS",
         "StartTLS",
         "None"
        ],
        "default": "StartTLS"
       },
       "from": {
        "description": "The sender's address.",
        "type": "string",
        "format": "email"
       },
       "ca": {
        "description": "PEM certificates to trust for it, besides the usual ones.",
        "type": "string",
        "format": "pem-certificates"
       },
       "secretRef": {
        "description": "The login.",
        "type": "object",
        "required": [
         "name"
        ],
        "properties": {
         "name": {
          "description": "A Secret with the keys username and password.",
          "type": "string",
          "format": "object-name"
         }
        }
       }
      }
     },
     "signUp": {
      "description": "Lets people create their own accounts. Absent means off. It needs smtp, and only an admin may change it.",
      "type": "object",
      "required": [
       "domains"
      ],
      "properties": {
       "domains": {
        "description": "The domains whose email addresses may sign up. Subdomains are not included.",
        "type": "array",
        "maxItems": 100,
        "items": {
         "type": "string",
         "format": "host"
        }
       },
       "role": {
        "description": "The role of those who do.",
        "type": "string",
        "enum": [
         "operator",
         "viewer"
        ],
        "default": "viewer"
       }
      }
     },
     "jwt": {
      "description": "The JWTs of GET /api/auth/token. Only an admin may change this.",
      "type": "object",
      "default": {},
      "properties": {
       "algorithm": {
        "description": "What signs them. EdDSA uses Ed25519. A change rotates the key at once.",
        "type": "string",
        "enum": [
         "EdDSA",
         "ES256",
         "ES512",
         "RS256",
         "PS256"
        ],
        "default": "EdDSA"
       },
       "lifetime": {
        "description": "How long one lasts, from 1s to 24h.",
        "type": "string",
        "format": "duration",
        "default": "15m"
       },
       "issuer": {
        "description": "The iss claim. Defaults to SENTINEL_PUBLIC_URL, or else to the server's local address.",
        "type": "string",
        "minLength": 1,
        "maxLength": 255
       },
       "audience": {
        "description": "The aud claim. Defaults as the issuer does.",
        "type": "string",
        "minLength": 1,
        "maxLength": 255
       },
       "subject": {
        "description": "What the sub claim holds. With id, that is the name of the User object.",
        "type": "string",
        "enum": [
         "id",
         "uid",
         "username"
        ],
        "default": "id"
       },
       "claims": {
        "description": "The claims that describe the user.",
        "type": "array",
        "default": [
         "username",
         "name",
         "email",
         "role",
         "permissions"
        ],
        "items": {
         "type": "string",
         "enum": [
          "username",
          "name",
          "email",
          "role",
          "groups",
          "permissions"
         ]
        }
       },
       "rotationInterval": {
        "description": "How long a key signs. At least 1s.",
        "type": "string",
        "format": "duration",
        "default": "30d"
       },
       "gracePeriod": {
        "description": "How long a key still verifies after that. At least the lifetime.",
        "type": "string",
        "format": "duration",
        "default": "30d"
       }
      }
     },
     "retention": {
      "description": "How long records are kept.",
      "type": "object",
      "default": {},
      "properties": {
       "events": {
        "description": "Events, since they last happened.",
        "type": "string",
        "format": "duration",
        "default": "7d"
       },
       "history": {
        "description": "Finished ContainerUpdates and Rollouts.",
        "type": "string",
        "format": "duration",
        "default": "90d"
       }
      }
     }
    }
   },
   "status": {
    "description": "What Sentinel has observed. Written by Sentinel.",
    "type": "object",
    "default": {},
    "properties": {
     "observedGeneration": {
      "description": "The metadata.generation that this status describes.",
      "type": "integer"
     },
     "overrides": {
      "description": "The fields that an environment variable or flag is overriding.",
      "type": "array",
      "items": {
       "type": "object",
       "required": [
        "field",
        "variable",
        "value"
       ],
       "properties": {
        "field": {
         "description": "The field of spec.",
         "type": "string"
        },
        "variable": {
         "description": "The variable.",
         "type": "string"
        },
        "value": {
         "description": "The value in use.",
         "type": "string"
        }
       }
      }
     }
    }
   }
  }
 },
 "SigningKey": {
  "description": "A key pair that signs JWTs. Its uid is the kid. The server creates and encrypts the private key, and never shows it.",
  "type": "object",
  "properties": {
   "apiVersion": {
    "description": "Always sentinel.dev/v1.",
    "type": "string"
   },
   "kind": {
    "description": "Always SigningKey.",
    "type": "string"
   },
   "metadata": {
    "type": "object"
   },
   "spec": {
    "description": "Fixed once the key is made.",
    "type": "object",
    "default": {},
    "properties": {
     "algorithm": {
      "description": "What it signs with.",
      "type": "string",
      "enum": [
       "EdDSA",
       "ES256",
       "ES512",
       "RS256",
       "PS256"
      ],
      "default": "EdDSA"
     },
     "activeFrom": {
      "description": "When it takes over the signing. It is published before then. Defaults to now.",
      "type": "string",
      "format": "date-time"
     }
    }
   },
   "status": {
    "description": "What Sentinel has observed. Written by Sentinel.",
    "type": "object",
    "default": {},
    "properties": {
     "observedGeneration": {
      "description": "The metadata.generation that this status describes.",
      "type": "integer"
     },
     "phase": {
      "description": "Pending until it signs, Active while it does, and Retired while it only verifies.",
      "type": "string",
      "enum": [
       "Pending",
       "Active",
       "Retired"
      ],
      "default": "Pending"
     },
     "expiresAt": {
      "description": "When a retired key stops verifying, and is removed.",
      "type": "string",
      "format": "date-time"
     },
     "publicKey": {
      "description": "The public key, as a JWK.",
      "type": "object",
      "additionalProperties": {
       "type": "string"
      }
     }
    }
   }
  }
 },
 "UpdatePolicy": {
  "description": "Says which containers are updated, how far, and when.",
  "type": "object",
  "required": [
   "spec"
  ],
  "properties": {
   "apiVersion": {
    "description": "Always sentinel.dev/v1.",
    "type": "string"
   },
   "kind": {
    "description": "Always UpdatePolicy.",
    "type": "string"
   },
   "metadata": {
    "type": "object"
   },
   "spec": {
    "description": "The containers that the policy selects, and how to update them.",
    "type": "object",
    "required": [
     "mode"
    ],
    "properties": {
     "hostSelector": {
      "description": "The hosts, by the names and labels of their Host objects. Absent means every host.",
      "type": "object",
      "properties": {
       "names": {
        "description": "Host names; * and ? are wildcards. One must match.",
        "type": "array",
        "minItems": 1,
        "maxItems": 1000,
        "items": {
         "type": "string",
         "minLength": 1,
         "maxLength": 255
        }
       },
       "matchLabels": {
        "description": "Labels that a host must have, with exactly these values.",
        "type": "object",
        "additionalProperties": {
         "type": "string"
        }
       },
       "matchExpressions": {
        "description": "More conditions on a host's labels. All must hold.",
        "type": "array",
        "maxItems": 100,
        "items": {
         "type": "object",
         "required": [
          "key",
          "operator"
         ],
         "properties": {
          "key": {
           "description": "The label.",
           "type": "string"
          },
          "operator": {
           "description": "How the label is tested.",
           "type": "string",
           "enum": [
            "In",
            "NotIn",
            "Exists",
            "DoesNotExist"
           ]
          },
          "values": {
           "description": "The values for In and NotIn. Leave it out for the other operators.",
           "type": "array",
           "items": {
            "type": "string"
           }
          }
         }
        }
       }
      }
     },
     "containerSelector": {
      "description": "The containers, by name, image and label. Every field that you set must match. Absent means every container.",
      "type": "object",
      "properties": {
       "names": {
        "description": "Container names; * and ? are wildcards. One must match.",
        "type": "array",
        "minItems": 1,
        "maxItems": 1000,
        "items": {
         "type": "string",
         "minLength": 1,
         "maxLength": 255
        }
       },
       "images": {
        "description": "Image references, with or without the tag; * and ? are wildcards. One must match.",
        "type": "array",
        "minItems": 1,
        "maxItems": 1000,
        "items": {
         "type": "string",
         "minLength": 1,
         "maxLength": 512
        }
       },
       "matchLabels": {
        "description": "Labels that a container must have, with exactly these values.",
        "type": "object",
        "additionalProperties": {
         "type": "string"
        }
       },
       "matchExpressions": {
        "description": "More conditions on a container's labels. All must hold.",
        "type": "array",
        "maxItems": 100,
        "items": {
         "type": "object",
         "required": [
          "key",
          "operator"
         ],
         "properties": {
          "key": {
           "description": "The label.",
           "type": "string"
          },
          "operator": {
           "description": "How the label is tested.",
           "type": "string",
           "enum": [
            "In",
            "NotIn",
            "Exists",
            "DoesNotExist"
           ]
          },
          "values": {
           "description": "The values for In and NotIn. Leave it out for the other operators.",
           "type": "array",
           "items": {
            "type": "string"
           }
          }
         }
        }
       }
      }
     },
     "priority": {
      "description": "Of several policies that select a container the highest wins, then the first by name.",
      "type": "integer",
      "default": 0
     },
     "mode": {
      "description": "With auto a container updates by itself, with manual it waits for approval, and with pinned it never updates. A container's sentinel.policy label overrides it.",
      "type": "string",
      "enum": [
       "auto",
       "manual",
       "pinned"
      ]
     },
     "track": {
      "description": "How far the tag may move, where digest follows only the current tag, patch keeps the first two numbers, and minor keeps the first. Absent means patch.",
      "type": "string",
      "enum": [
       "digest",
       "patch",
       "minor",
       "major"
      ]
     },
     "tag": {
      "description": "Run exactly this tag, whether it is newer or older. Use it instead of track.",
      "type": "string",
      "format": "image-tag"
     },
     "includeTags": {
      "description": "Regular expressions (RE2, unanchored). A new tag must match one.",
      "type": "array",
      "maxItems": 20,
      "items": {
       "type": "string",
       "format": "re2"
      }
     },
     "excludeTags": {
      "description": "Regular expressions (RE2, unanchored). A new tag must match none.",
      "type": "array",
      "maxItems": 20,
      "items": {
       "type": "string",
       "format": "re2"
      }
     },
     "minAge": {
      "description": "How long Sentinel must have known a digest before it is used.",
      "type": "string",
      "format": "duration"
     },
     "windows": {
      "description": "When updates may start, such as 02:00-06:00, Sat 02:00-06:00 or Fri 22:00-Mon 06:00. Absent means the windows in Settings.",
      "type": "array",
      "maxItems": 50,
      "items": {
       "type": "string",
       "format": "maintenance-window"
      }
     },
     "timeZone": {
      "description": "The IANA time zone of the windows. Absent means the one in Settings.",
      "type": "string",
      "format": "time-zone"
     },
     "health": {
      "description": "The checks that a new container must pass.",
      "type": "object",
      "properties": {
       "gracePeriod": {
        "description": "How long it must stay up, and healthy if it has a health check. Absent means the value in Settings.",
        "type": "string",
        "format": "duration"
       },
       "timeout": {
        "description": "How long a health check may take to first pass. Absent means the value in Settings.",
        "type": "string",
        "format": "duration"
       },
       "probation": {
        "description": "How long it is still watched after the grace period. If it fails in that time, the previous release is brought back. Absent means ten grace periods, and 0s turns it off.",
        "type": "string",
        "format": "duration"
       },
       "ports": {
        "description": "Whether it must listen on each published or exposed TCP port on which the old container did. Absent means true.",
        "type": "boolean"
       },
       "probes": {
        "description": "Checks that it must pass, until the end of its probation. Each has exactly one of http, tcp and exec.",
        "type": "array",
        "maxItems": 10,
        "items": {
         "type": "object",
         "properties": {
          "http": {
           "description": "A GET, which passes with a status from 200 to 399. No redirect is followed.",
           "type": "object",
           "required": [
            "port"
           ],
           "properties": {
            "port": {
             "description": "The port inside the container.",
             "type": "integer",
             "minimum": 1,
             "maximum": 65535
            },
            "path": {
             "description": "The path, with a query if it needs one. Absent means /.",
             "type": "string",
             "format": "http-path"
            },
            "scheme": {
             "description": "With HTTPS the certificate is not verified. Absent means HTTP.",
             "type": "string",
             "enum": [
              "HTTP",
              "HTTPS"
             ]
            },
            "httpHeaders": {
             "description": "Headers to send. Whoever may read the policy can read them.",
             "type": "array",
             "maxItems": 20,
             "items": {
              "type": "object",
              "required": [
               "name",
               "value"
              ],
              "properties": {
               "name": {
                "description": "The header's name.",
                "type": "string",
                "format": "header-name"
               },
               "value": {
                "description": "Its value.",
                "type": "string",
                "format": "header-value"
               }
              }
             }
            }
           }
          },
          "tcp": {
           "description": "Passes if the port accepts a connection.",
           "type": "object",
           "required": [
            "port"
           ],
           "properties": {
            "port": {
             "description": "The port inside the container.",
             "type": "integer",
             "minimum": 1,
             "maximum": 65535
            }
           }
          },
          "exec": {
           "description": "Passes if a command in the container exits with 0. Writing it needs the containers.exec permission.",
           "type": "object",
           "required": [
            "command"
           ],
           "properties": {
            "command": {
             "description": "The program and its arguments. No shell is involved.",
             "type": "array",
             "minItems": 1,
             "maxItems": 100,
             "items": {
              "type": "string",
              "maxLength": 4096
             }
            }
           }
          },
          "initialDelaySeconds": {
           "description": "How long after the container's start it first runs. Absent means 0.",
           "type": "integer",
           "minimum": 0,
           "maximum": 3600
          },
          "periodSeconds": {
           "description": "How often it runs. Absent means 10.",
           "type": "integer",
           "minimum": 1,
           "maximum": 3600
          },
          "timeoutSeconds": {
           "description": "How long one run may take. Absent means 1.",
           "type": "integer",
           "minimum": 1,
           "maximum": 600
          },
          "failureThreshold": {
           "description": "How many runs in a row must fail. Absent means 3.",
           "type": "integer",
           "minimum": 1,
           "maximum": 100
          }
         }
        }
       }
      }
     },
     "together": {
      "description": "Which containers of a Compose project on one host are updated as one. Release takes those of one repository, and those of one publisher that go between the same versions. Project takes all. Absent means Release.",
      "type": "string",
      "enum": [
       "Release",
       "Project",
       "None"
      ]
     },
     "data": {
      "description": "Copies of the volumes and bind mounts. Setting it needs the permission containers.exec.",
      "type": "object",
      "properties": {
       "snapshot": {
        "description": "Copies the data before a new release starts, and puts it back if that fails its verdict.",
        "type": "boolean"
       },
       "exclude": {
        "description": "Paths in the containers, or names of volumes, that are neither copied nor restored.",
        "type": "array",
        "maxItems": 100,
        "items": {
         "type": "string",
         "minLength": 1,
         "maxLength": 1024
        }
       },
       "maxSize": {
        "description": "An update is refused if its data is larger, such as 10Gi. Absent means that only the free disk limits it.",
        "type": "string",
        "format": "size"
       },
       "retention": {
        "description": "How long the host keeps a snapshot. Absent means 30d.",
        "type": "string",
        "format": "duration"
       },
       "restoreOnRollback": {
        "description": "Whether a rollback after the verdict restores the snapshot, which undoes what has been written since. OnFailure does so if the earlier release fails on the present data. Absent means Never.",
        "type": "string",
        "enum": [
         "Never",
         "OnFailure",
         "Always"
        ]
       }
      }
     },
     "writeBack": {
      "description": "Where the new tag is written, so that Compose does not go back to the old one.",
      "type": "object",
      "properties": {
       "composeFile": {
        "description": "Edits the Compose file, an override or .env on the host. Setting it needs the permission containers.exec.",
        "type": "boolean"
       },
       "git": {
        "description": "Commits the same edit once the rollout has succeeded. Setting it needs the permission settings.modify.",
        "type": "object",
        "required": [
         "repositoryRef",
         "paths"
        ],
        "properties": {
         "repositoryRef": {
          "description": "The repository, its branch and its credentials.",
          "type": "object",
          "required": [
           "name"
          ],
          "properties": {
           "name": {
            "description": "A GitRepository.",
            "type": "string",
            "format": "object-name"
           }
          }
         },
         "paths": {
          "description": "The Compose files, from the top of the repository. Those in one folder are one project, with any overrides last.",
          "type": "array",
          "minItems": 1,
          "maxItems": 100,
          "items": {
           "type": "string",
           "minLength": 1,
           "maxLength": 1024
          }
         },
         "pullRequest": {
          "description": "Opens a pull request in place of committing to the branch.",
          "type": "boolean"
         }
        }
       }
      }
     },
     "strategy": {
      "description": "StopFirst stops the old container before the new one starts. StartFirst keeps it serving until the new one is healthy, where ports and addresses allow.",
      "type": "string",
      "enum": [
       "StopFirst",
       "StartFirst"
      ],
      "default": "StopFirst"
     },
     "hooks": {
      "description": "Commands run inside the container. Writing them needs the containers.exec permission.",
      "type": "object",
      "properties": {
       "preUpdate": {
        "description": "Runs in the old container. Exit code 75 skips the update, and any other failure stops it.",
        "type": "object",
        "required": [
         "command"
        ],
        "properties": {
         "command": {
          "description": "The program and its arguments. No shell is involved.",
          "type": "array",
          "minItems": 1,
          "items": {
           "type": "string"
          }
         },
         "timeout": {
          "description": "How long it may run. 0s means no limit.",
          "type": "string",
          "format": "duration",
          "default": "30s"
         }
        }
       },
       "postUpdate": {
        "description": "Runs in the new container once it has passed its verdict.",
        "type": "object",
        "required": [
         "command"
        ],
        "properties": {
         "command": {
          "description": "The program and its arguments. No shell is involved.",
          "type": "array",
          "minItems": 1,
          "items": {
           "type": "string"
          }
         },
         "timeout": {
          "description": "How long it may run. 0s means no limit.",
          "type": "string",
          "format": "duration",
          "default": "30s"
         }
        }
       }
      }
     },
     "hardening": {
      "description": "Restrictions to add to each container at its next update. One that fails under them is rolled back.",
      "type": "object",
      "properties": {
       "noNewPrivileges": {
        "description": "Keeps setuid programs from gaining privileges.",
        "type": "boolean"
       },
       "dropCapabilities": {
        "description": "Linux capabilities to drop. ALL keeps those that were added to the container by name.",
        "type": "array",
        "maxItems": 100,
        "items": {
         "type": "string",
         "enum": [
          "ALL",
          "AUDIT_CONTROL",
          "AUDIT_READ",
          "AUDIT_WRITE",
          "BLOCK_SUSPEND",
          "BPF",
          "CHECKPOINT_RESTORE",
          "CHOWN",
          "DAC_OVERRIDE",
          "DAC_READ_SEARCH",
          "FOWNER",
          "FSETID",
          "IPC_LOCK",
          "IPC_OWNER",
          "KILL",
          "LEASE",
          "LINUX_IMMUTABLE",
          "MAC_ADMIN",
          "MAC_OVERRIDE",
          "MKNOD",
          "NET_ADMIN",
          "NET_BIND_SERVICE",
          "NET_BROADCAST",
          "NET_RAW",
          "PERFMON",
          "SETFCAP",
          "SETGID",
          "SETPCAP",
          "SETUID",
          "SYSLOG",
          "SYS_ADMIN",
          "SYS_BOOT",
          "SYS_CHROOT",
          "SYS_MODULE",
          "SYS_NICE",
          "SYS_PACCT",
          "SYS_PTRACE",
          "SYS_RAWIO",
          "SYS_RESOURCE",
          "SYS_TIME",
          "SYS_TTY_CONFIG",
          "WAKE_ALARM"
         ]
        }
       },
       "user": {
        "description": "The uid or uid:gid to run as, in numbers other than 0, such as \"1000:1000\".",
        "type": "string",
        "format": "non-root-user"
       },
       "readOnlyRoot": {
        "description": "Lets the container write only to its mounts.",
        "type": "boolean"
       }
      }
     },
     "rollout": {
      "description": "How an update spreads over the hosts. Absent means that one container goes first and passes its probation, and that any failure halts the rest.",
      "type": "object",
      "properties": {
       "steps": {
        "description": "How many hosts have it by the end of each step. The rest follow after the last. Absent means one container, then the rest.",
        "type": "array",
        "minItems": 1,
        "maxItems": 50,
        "items": {
         "type": "object",
         "required": [
          "hosts"
         ],
         "properties": {
          "hosts": {
           "description": "A number of hosts, or a percentage such as 25%, rounded up. It includes the earlier steps.",
           "x-kubernetes-int-or-string": true
          },
          "soak": {
           "description": "How long the step's containers must stay healthy before the next step. It lengthens their probation, so one that does not is rolled back, and counts as a failure.",
           "type": "string",
           "format": "duration"
          }
         }
        }
       },
       "maxUnavailable": {
        "description": "How many hosts may be updating at once: a number, or a percentage rounded down to no less than one. Absent means 10%.",
        "x-kubernetes-int-or-string": true
       },
       "maxFailures": {
        "description": "How many containers may fail before the rollout stops. Absent means 0.",
        "type": "integer",
        "minimum": 0
       },
       "onFailure": {
        "description": "Halt leaves updated hosts as they are, and Rollback rolls them back too. Absent means Halt.",
        "type": "string",
        "enum": [
         "Halt",
         "Rollback"
        ]
       }
      }
     }
    }
   },
   "status": {
    "description": "What Sentinel has observed. Written by Sentinel.",
    "type": "object",
    "default": {},
    "properties": {
     "observedGeneration": {
      "description": "The metadata.generation that this status describes.",
      "type": "integer"
     },
     "containers": {
      "description": "How many containers the policy governs.",
      "type": "integer"
     },
     "writeBack": {
      "description": "What has been written to Git.",
      "type": "object",
      "properties": {
       "revision": {
        "description": "Identifies the images that were last written, or tried.",
        "type": "string"
       },
       "state": {
        "description": "Written, or Failed until the next try.",
        "type": "string",
        "enum": [
         "Written",
         "Failed"
        ]
       },
       "message": {
        "description": "What was done, or why it failed and the remedy.",
        "type": "string"
       },
       "pullRequests": {
        "description": "The URLs of the pull requests that hold the last change.",
        "type": "array",
        "items": {
         "type": "string"
        }
       },
       "failures": {
        "description": "How many tries in a row have failed.",
        "type": "integer"
       },
       "retryAt": {
        "description": "When it is tried again.",
        "type": "string",
        "format": "date-time"
       }
      }
     },
     "updatesAvailable": {
      "description": "How many of them have an update.",
      "type": "integer"
     },
     "conditions": {
      "description": "Ready: the policy is applied.",
      "type": "array",
      "default": [],
      "x-kubernetes-list-type": "map",
      "x-kubernetes-list-map-keys": [
       "type"
      ],
      "items": {
       "type": "object",
       "required": [
        "type",
        "status",
        "reason",
        "message",
        "lastTransitionTime"
       ],
       "properties": {
        "type": {
         "description": "What the condition is about.",
         "type": "string",
         "enum": [
          "Ready"
         ]
        },
        "status": {
         "description": "Whether the condition is true.",
         "type": "string",
         "enum": [
          "True",
          "False",
          "Unknown"
         ]
        },
        "reason": {
         "description": "Why, in one word.",
         "type": "string",
         "enum": [
          "Applied",
          "NoContainers"
         ]
        },
        "message": {
         "description": "Why, in a sentence, with the remedy if there is one.",
         "type": "string"
        },
        "lastTransitionTime": {
         "description": "When the status last changed.",
         "type": "string",
         "format": "date-time"
        }
       }
      }
     }
    }
   }
  }
 },
 "User": {
  "description": "A person or program that may call the API.",
  "type": "object",
  "properties": {
   "apiVersion": {
    "description": "Always sentinel.dev/v1.",
    "type": "string"
   },
   "kind": {
    "description": "Always User.",
    "type": "string"
   },
   "metadata": {
    "type": "object"
   },
   "spec": {
    "description": "Who the user is and what they may do.",
    "type": "object",
    "default": {},
    "properties": {
     "username": {
      "description": "The sign-in name, case-sensitive and unique. Defaults to the object's name.",
      "type": "string",
      "minLength": 1,
      "maxLength": 255
     },
     "displayName": {
      "description": "The name shown to others.",
      "type": "string",
      "maxLength": 255
     },
     "email": {
      "description": "The email address.",
      "type": "string",
      "format": "email"
     },
     "role": {
      "description": "A viewer reads, an operator also updates containers and writes policies, and an admin does everything. With none, the user has only what RoleBindings give.",
      "type": "string",
      "enum": [
       "admin",
       "operator",
       "viewer",
       "none"
      ],
      "default": "viewer"
     },
     "groups": {
      "description": "The Groups that the user belongs to, by name.",
      "type": "array",
      "maxItems": 1000,
      "items": {
       "type": "string",
       "minLength": 1,
       "maxLength": 253
      }
     },
     "identityProvider": {
      "description": "An IdentityProvider. The first person who signs in there under this username becomes this user.",
      "type": "string",
      "format": "object-name"
     },
     "disabled": {
      "description": "Refuses all of the user's credentials while true.",
      "type": "boolean",
      "default": false
     }
    }
   },
   "status": {
    "description": "What Sentinel has observed. Written by Sentinel.",
    "type": "object",
    "default": {},
    "properties": {
     "observedGeneration": {
      "description": "The metadata.generation that this status describes.",
      "type": "integer"
     },
     "password": {
      "description": "Whether the user has a password.",
      "type": "boolean"
     },
     "emailVerified": {
      "description": "Whether the user has followed a link that was mailed to spec.email.",
      "type": "boolean"
     },
     "twoFactor": {
      "description": "The second factors that are on. Any one of them completes a sign-in with a password.",
      "type": "array",
      "items": {
       "type": "string",
       "enum": [
        "totp",
        "email"
       ]
      }
     },
     "recoveryCodesLeft": {
      "description": "How many recovery codes are unused.",
      "type": "integer"
     },
     "identities": {
      "description": "The accounts at identity providers that sign in as this user.",
      "type": "array",
      "items": {
       "type": "object",
       "required": [
        "id",
        "provider",
        "issuer",
        "subject",
        "linkedAt"
       ],
       "properties": {
        "id": {
         "description": "Names the link when removing it.",
         "type": "string"
        },
        "provider": {
         "description": "The IdentityProvider that it last came through.",
         "type": "string"
        },
        "issuer": {
         "description": "The provider's issuer.",
         "type": "string"
        },
        "subject": {
         "description": "The provider's id for the person.",
         "type": "string"
        },
        "username": {
         "description": "Their username there.",
         "type": "string"
        },
        "linkedAt": {
         "description": "When it was linked.",
         "type": "string",
         "format": "date-time"
        },
        "warning": {
         "description": "Why the last sign-in gave no role from groups.",
         "type": "string"
        }
       }
      }
     },
     "scim": {
      "description": "The data from the directory that provisioned the user.",
      "type": "object",
      "required": [
       "connection",
       "connectionUID"
      ],
      "properties": {
       "connection": {
        "description": "The ScimConnection's name.",
        "type": "string"
       },
       "connectionUID": {
        "description": "Its uid. Only that connection sees this object.",
        "type": "string"
       },
       "externalId": {
        "description": "The directory's own id for it.",
        "type": "string",
        "minLength": 1,
        "maxLength": 255
       },
       "displayName": {
        "description": "SCIM's displayName.",
        "type": "string",
        "minLength": 1,
        "maxLength": 255
       },
       "name": {
        "description": "SCIM's name.",
        "type": "object",
        "properties": {
         "formatted": {
          "description": "The whole name.",
          "type": "string",
          "minLength": 1,
          "maxLength": 255
         },
         "givenName": {
          "description": "The given name.",
          "type": "string",
          "minLength": 1,
          "maxLength": 255
         },
         "familyName": {
          "description": "The family name.",
          "type": "string",
          "minLength": 1,
          "maxLength": 255
         }
        }
       },
       "emails": {
        "description": "SCIM's emails.",
        "type": "array",
        "items": {
         "type": "object",
         "required": [
          "value"
         ],
         "properties": {
          "value": {
           "description": "The address.",
           "type": "string",
           "minLength": 1,
           "maxLength": 255
          },
          "type": {
           "description": "Such as work.",
           "type": "string",
           "minLength": 1,
           "maxLength": 255
          },
          "primary": {
           "description": "Whether it is the main one.",
           "type": "boolean"
          }
         }
        }
       },
       "modifiedAt": {
        "description": "When the directory last changed it.",
        "type": "string",
        "format": "date-time"
       }
      }
     },
     "passkeys": {
      "description": "The user's passkeys.",
      "type": "array",
      "items": {
       "type": "object",
       "required": [
        "id",
        "name",
        "createdAt"
       ],
       "properties": {
        "id": {
         "description": "The WebAuthn credential id, in base64url.",
         "type": "string"
        },
        "name": {
         "description": "What the user calls it.",
         "type": "string"
        },
        "transports": {
         "description": "How a browser reaches it, such as usb or internal.",
         "type": "array",
         "items": {
          "type": "string"
         }
        },
        "createdAt": {
         "description": "When it was added.",
         "type": "string",
         "format": "date-time"
        },
        "lastUsedAt": {
         "description": "When it last signed in.",
         "type": "string",
         "format": "date-time"
        }
       }
      }
     },
     "tokens": {
      "description": "The user's API tokens, without their secrets.",
      "type": "array",
      "items": {
       "type": "object",
       "required": [
        "id",
        "name",
        "createdAt"
       ],
       "properties": {
        "id": {
         "description": "Names the token when revoking it.",
         "type": "string"
        },
        "name": {
         "description": "What it is for.",
         "type": "string"
        },
        "createdAt": {
         "description": "When it was made.",
         "type": "string",
         "format": "date-time"
        },
        "expiresAt": {
         "description": "When it stops working. Absent means never.",
         "type": "string",
         "format": "date-time"
        },
        "permissions": {
         "description": "The permissions that it is limited to. Absent means all that the user may.",
         "type": "array",
         "items": {
          "type": "string"
         }
        }
       }
      }
     }
    }
   }
  }
 }
};
