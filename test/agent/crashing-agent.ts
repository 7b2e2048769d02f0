// An agent that takes one request, and dies by SIGKILL as soon as its journal holds the step named.
import { pino } from "pino";
import { openEngine } from "../../src/agent/engine.js";
import { systemClock as clock } from "../../src/api/index.js";
import { UpdateContainerRequest } from "../../src/proto/index.js";

const [address, folder, step, request] = process.argv.slice(2);
const write = (line: string) => JSON.parse(line).step === step && process.kill(process.pid, "SIGKILL");
const logger = pino({ level: "debug" }, { write });
const engine = await openEngine({ address, folder, clock, logger, signal: new AbortController().signal });
engine.onChange(() => engine.results().length > 0 && process.exit(1));
engine.update("the-update", UpdateContainerRequest.create(JSON.parse(request)));
