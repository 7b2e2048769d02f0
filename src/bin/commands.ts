/** The one-off commands: backup, restore and doctor. Each loads its code when it is run. */
import { Argument, Command } from "commander";
import { systemClock } from "../api/index.js";
import type { BackupOptions } from "./backups.js";

const sameVariables = "\nRun it as the same user as the server, and with the same SENTINEL_* variables.";

function backupCommand(name: string, description: string, file: string): Command {
  return new Command(name)
    .description(description)
    .argument("<file>", file)
    .option(
      "--passphrase-file <path>",
      "holds the passphrase; else SENTINEL_BACKUP_PASSPHRASE does, or it is asked for",
    )
    .addHelpText("after", sameVariables);
}

export function maintenanceCommands(mode: "server" | "agent"): Command[] {
  return [
    backupCommand(
      "backup",
      "write the objects, the audit log and the keys to one encrypted file",
      "or - for standard output",
    )
      .option("--force", "replace the file if it exists")
      .action(async (file: string, options: BackupOptions) =>
        (await import("./backups.js")).runBackup(file, options, process.env),
      ),
    backupCommand("restore", "put a backup in place, while no server runs", "or - for standard input")
      .option("--force", "replace the objects and keys that are here, having backed them up")
      .option("--check", "only check the file and the passphrase, and say what it holds")
      .action(async (file: string, options: BackupOptions) =>
        (await import("./backups.js")).runRestore(file, options, process.env),
      ),
    new Command("doctor")
      .description("check Redis, Docker, ports, the clock and certificates; exits with 1 if a check fails")
      .addArgument(new Argument("[role]", "whose needs to check").choices(["server", "agent"]).default(mode))
      .option("--json", "print the findings as JSON")
      .addHelpText("after", sameVariables.replace("the server", "the server or agent"))
      .action(async (role: typeof mode, { json }: { json?: boolean }) => {
        const { diagnose, formatFindings } = await import("../server/doctor/index.js");
        const findings = await diagnose(role, process.env, systemClock);
        process.stdout.write(json ? `${JSON.stringify(findings)}\n` : formatFindings(findings));
        if (findings.some(({ level }) => level === "fail")) process.exitCode = 1;
      }),
  ];
}
