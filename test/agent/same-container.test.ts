/** The contract for replacing a container, on every kind of engine. */
import fc from "fast-check";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { toDuration } from "../../src/proto/index.js";
import { engineKinds, nativeArchitecture } from "../lab/index.js";
import { until } from "../lab/processes.js";
import { type Agent, longGracePeriod, type Rig, reasons, startRig } from "./rig.js";

vi.setConfig({ maxConcurrency: 3, testTimeout: 300_000 });

/** All that is not the engine's to choose. An anonymous volume shows in Mounts, however it was asked for. */
function settingsOf({ Id, Config, HostConfig, Mounts, NetworkSettings, Path, Args }) {
  const { Mounts: asked, ...host } = HostConfig;
  // These come in no fixed order, and Podman lists anonymous volumes among them.
  host.Binds = host.Binds?.filter((bind) => !/^[\da-f]{64}:/.test(bind)).sort();
  const own = (name: string) => (name === Id.slice(0, 12) ? "its ID" : name);
  return {
    command: [Path, ...Args],
    config: { ...Config, Hostname: own(Config.Hostname), Env: Config.Env.toSorted() },
    host,
    options: (asked ?? []).filter((mount) => mount.Type === "tmpfs" || mount.VolumeOptions),
    mounts: Mounts.map(({ Destination, Type, RW, Source }) => `${Destination} ${Type} ${RW} ${Source}`).sort(),
    networks: Object.entries(NetworkSettings.Networks).map(([name, { IPAMConfig, Aliases, Links, DriverOpts }]) => ({
      ...{ name, Links, IPAMConfig: IPAMConfig ?? {}, DriverOpts: DriverOpts ?? {} },
      aliases: (Aliases ?? []).filter((alias) => own(alias) === alias),
    })),
  };
}

describe.each(engineKinds)("on %s", (kind) => {
  const podman = kind === "podman";
  let rig: Rig;
  let agent: Agent;

  beforeAll(async () => {
    rig = await startRig(kind);
    agent = await rig.open();
    await rig.host.cli("network", "create", "--subnet", "10.7.0.0/24", "--ipv6", "--subnet", "fd00:7::/64", "lan");
    for (const name of ["front", "back", "rolling"]) await rig.host.cli("network", "create", name);
  });
  afterAll(() => rig?.stop());

  const releases = (name: string, next = {}) => Promise.all([rig.publish(name, "1"), rig.publish(name, "2", next)]);
  /** Podman has no links, --gpus, --domainname or volume-nocopy. */
  const supported = (flags: string) =>
    podman ? flags.replace(/ ?--(link|gpus|domainname) \S+|,volume-nocopy/, "") : flags;

  test("whatever it was created with, the replacement is what docker create gives on the new image", async () => {
    const image = (n: number) =>
      rig.publish("any", `${n}`, {
        env: { VER: `${n}`, [`ONLY${n}`]: "x" },
        labels: { ver: `${n}`, [`only${n}`]: "x" },
        entrypoint: ["env", `ENTRY=${n}`],
        volumes: ["/state"],
        healthCheck: { command: `echo ${n}`, interval: n * 1000, retries: n },
        config: { User: `${n}`, WorkingDir: `/w${n}`, StopSignal: `${n}`, ExposedPorts: { [`8${n}/tcp`]: {} } },
      });
    const [one, two] = [await image(1), await image(2)];
    await rig.run("peer", await rig.publish("peer", "1"), "-v /lent");
    const flags = fc.subarray([
      ...["-e VER=mine", "-e EMPTY=", "-e UNSET", "-l ver=mine", "-l a=b", "-u 7:7", "-w /mine", "-it", "--init"],
      ...["--stop-signal SIGINT", "--stop-timeout 300", "--health-interval 7s", "--health-cmd true", "--read-only"],
      ...[
        "-v /anon",
        "-v named:/named:ro",
        "-v /tmp:/bound",
        "--mount type=volume,target=/nameless",
        "--tmpfs /scratch:size=1m",
      ],
      ...[
        "--mount type=volume,source=opt,target=/opt,volume-nocopy",
        "--mount type=tmpfs,target=/fast",
        "--volumes-from peer:ro",
      ],
      ...["--restart on-failure:3", "--cap-add NET_ADMIN", "--device /dev/null:/dev/n", "--gpus all", "--shm-size 1g"],
      ...[
        "--ulimit memlock=9223372036854775807",
        "-m 64m",
        "--cpus 0.5",
        "--log-opt max-size=1m",
        "--pid container:peer",
      ],
    ]);
    const network = fc.constantFrom(
      "-p 81 -p 127.0.0.1:9000:90/udp --expose 99 --link peer:sql --dns 10.0.0.1",
      "--hostname db1 --domainname example.test --add-host a:10.0.0.2",
      "--network lan --ip 10.7.0.9 --ip6 fd00:7::9 --network-alias db",
      "--network front --link peer:sql",
      "--network container:peer",
      "--network host --uts host",
      "--network none",
    );
    const command = fc.constantFrom(
      [[], []],
      [[], ["sleep", "9"]],
      [["--entrypoint", "sh"], []],
      [
        ["--entrypoint", "sh"],
        ["-c", "a b"],
      ],
      [["--entrypoint", ""], ["true"]],
    );

    let made = 0;
    const property = fc.asyncProperty(
      flags,
      network,
      command,
      fc.boolean(),
      async (some, net, [before, after], more) => {
        // Podman has an init only in a PID namespace of the container's own.
        fc.pre(!(podman && some.includes("--init") && some.includes("--pid container:peer")));
        const name = `any${made++}`;
        const create = async (as: string, { image }) => {
          await rig.host.cli(
            "create",
            "--name",
            as,
            ...[...some, net].map(supported).join(" ").split(" ").filter(Boolean),
            ...before,
            image,
            ...after,
          );
          if (more && !/container|host |none/.test(net))
            await rig.host.cli("network", "connect", "--alias", "b", "back", as);
          return rig.inspect(as);
        };
        const original = settingsOf(await create(name, one));
        const result = await agent.update(name, two);
        expect(result, result.error).toMatchObject({ outcome: "success" });
        expect(reasons(result.warnings)).not.toContain("SettingsChanged");
        const replacement = settingsOf(await rig.inspect(name));
        await rig.host.cli("rm", name);
        const wanted = settingsOf(await create(name, two));
        // Podman chooses a host port once, at create, so the original's is the one to keep.
        const host = { ...wanted.host, PortBindings: original.host.PortBindings };
        expect(replacement).toEqual({ ...wanted, host, mounts: original.mounts });
      },
    );
    await fc.assert(property, { seed: 20, numRuns: 8, endOnFailure: true });
  });

  describe.concurrent("networks", () => {
    test("a fixed address and MAC, aliases and a second network are all kept", async () => {
      const [one, two] = await releases("fixed");
      await rig.host.cli("pull", one.image);
      const IPAMConfig = { IPv4Address: "10.7.0.26", IPv6Address: "fd00:7:0::26" };
      const placed = {
        HostConfig: { NetworkMode: "lan" },
        NetworkingConfig: { EndpointsConfig: { lan: { IPAMConfig } } },
      };
      await rig.host.docker.createContainer({
        name: "fixed",
        Image: one.image,
        MacAddress: "02:00:00:00:00:26",
        ...placed,
      });
      await rig.host.cli("start", "fixed");
      await rig.host.cli("network", "connect", "--alias", "db", "back", "fixed");
      const result = await agent.update("fixed", two, { startFirst: true });
      expect([result.outcome, ...reasons(result.warnings)]).toContain("StartFirstUnavailable");
      const { Id, NetworkSettings } = await rig.inspect("fixed");
      const { lan, back } = NetworkSettings.Networks;
      expect(lan).toMatchObject({
        IPAddress: "10.7.0.26",
        GlobalIPv6Address: "fd00:7::26",
        MacAddress: "02:00:00:00:00:26",
      });
      expect(back.Aliases.filter((alias) => alias !== Id.slice(0, 12))).toEqual(["db"]);
      expect(await rig.exec("fixed", "wget -qO- http://db/")).toBe("2");
    });

    // Docker 20.10 has a chosen MAC address only on the main network.
    test.skipIf(kind === "docker-20.10").each(["running", "stopped"])(
      "a %s container keeps the MAC address chosen on its second network, and no other",
      async (state) => {
        const name = `mac-${state}`;
        const mac = `02:00:00:00:00:${state === "running" ? 27 : 28}`;
        const [one, two] = await releases(name);
        const second = podman ? `back:mac=${mac}` : `name=back,mac-address=${mac}`;
        await rig.run(name, one, `--network front --network ${second} --network lan`);
        const before = (await rig.inspect(name)).NetworkSettings.Networks;
        if (state === "stopped") await rig.host.cli("stop", name);
        expect(await agent.update(name, two)).toMatchObject({ outcome: "success" });
        await rig.host.cli("start", name);
        expect(await rig.exec(name, "cat /sys/class/net/*/address")).toContain(mac);
        const { back, lan } = (await rig.inspect(name)).NetworkSettings.Networks;
        expect(back.MacAddress).toBe(mac);
        expect(lan.MacAddress).not.toBe(before.lan.MacAddress);
      },
    );

    test("a network that was left stays left", async () => {
      const [one, two] = await releases("left");
      await rig.run("left", one);
      await rig.host.cli("network", "connect", "back", "left");
      await rig.host.cli("network", "disconnect", podman ? "podman" : "bridge", "left");
      expect(await agent.update("left", two)).toMatchObject({ outcome: "success" });
      expect(Object.keys((await rig.inspect("left")).NetworkSettings.Networks)).toEqual(["back"]);
    });

    test("with StartFirst no request by alias fails, through a broken release and a slow one", async () => {
      const [one, two] = await releases("smooth", { startDelay: 1, healthCheck: true });
      await rig.run("smooth", one, "--network rolling --network-alias api");
      await rig.page("smooth");
      const loop = "while :; do wget -qO- http://api/ || echo -n failed; echo; sleep 0.1; done";
      await rig.run("client", one, "--network rolling", "sh", "-c", loop);
      const broken = await rig.publish("smooth", "3", { crash: { afterSeconds: 1 } });
      expect(await agent.update("smooth", broken, { startFirst: true, ...longGracePeriod })).toMatchObject({
        outcome: "rollback",
      });
      expect(await agent.update("smooth", two, { startFirst: true })).toMatchObject({ outcome: "success" });
      const answers = (await rig.host.cli("logs", "client")).split("\n");
      await rig.host.cli("rm", "-f", "client");
      expect(new Set(answers)).toEqual(new Set(["1", "2"]));
      expect(await rig.family("smooth")).toEqual(["smooth running"]);
    });

    test.each([
      ["ported", "-p 8005:80", {}, /host port 8005/],
      ["stateful", "", { volumes: ["/db"] }, /keeps state in \/db/],
    ])("StartFirst falls back for a container that is %s", async (name, flags, options, why) => {
      await rig.run(name, await rig.publish(name, "1", options), flags);
      const result = await agent.update(name, await rig.publish(name, "2", options), { startFirst: true });
      expect(result.outcome).toBe("success");
      expect(result.warnings).toContainEqual({ reason: "StartFirstUnavailable", message: expect.stringMatching(why) });
    });
  });

  describe.concurrent("images", () => {
    test("one that has lost its tag is still updated, also by a later agent, and can be returned to", async () => {
      const one = await rig.publish("untagged", "stable", { page: "1" });
      await rig.run("untagged", one);
      const earlier = await rig.open();
      await earlier.close();
      await rig.host.cli("tag", one.image, "backup:x");
      await rig.host.cli(...(podman ? ["untag", one.image, one.image] : ["rmi", "-f", one.image]));
      const later = await rig.open(rig.host.socket, earlier.folder);
      const imageDigest = `${one.image.replace(/:stable$/, "")}@${one.digest}`;
      expect(later.info("untagged")).toMatchObject({ imageDigest, refusal: undefined });

      const two = await rig.publish("untagged", "stable", { page: "2" });
      expect(await later.update("untagged", two)).toMatchObject({ outcome: "success", oldDigest: one.digest });
      expect(await rig.page("untagged")).toBe("2");
      expect(await later.update("untagged", one, { restorePrevious: true })).toMatchObject({ outcome: "success" });
      expect(await rig.page("untagged")).toBe("1");
      expect(await later.fresh("untagged")).toMatchObject({ imageDigest, refusal: undefined });
      await later.close();
    });

    test("one whose tag was pulled by hand keeps its digest", async () => {
      const one = await rig.publish("overtaken", "stable", { page: "1" });
      await rig.run("overtaken", one);
      const two = await rig.publish("overtaken", "stable", { page: "2" });
      await rig.host.cli("pull", two.image);
      // This agent never saw the image with its tag.
      const fresh = await rig.open();
      expect(await fresh.update("overtaken", two)).toMatchObject({ outcome: "success", oldDigest: one.digest });
      expect(await rig.page("overtaken")).toBe("2");
      await fresh.close();
    });

    test("one with builds for several platforms is known by the digest of its index", async () => {
      const platforms = [`linux/${nativeArchitecture}`, "linux/386"];
      // Podman lists the build's own digest too, in sorted order.
      const one = await until("a build whose digest sorts before that of its index", async () => {
        const published = await rig.publish("indexed", "1", { platforms });
        return published.platformDigests[0] < published.digest && published;
      });
      await rig.run("indexed", one);
      expect((await agent.fresh("indexed")).imageDigest).toBe(`${one.image.replace(/:1$/, "")}@${one.digest}`);
    });

    test("one that lost its tag before any agent saw it is not taken for a local build", async () => {
      const [one, two] = await releases("nameless");
      await rig.run("nameless", one);
      await rig.host.cli(...(podman ? ["untag", one.image] : ["rmi", "-f", one.image]));
      const fresh = await rig.open();
      expect(await fresh.update("nameless", two)).toMatchObject({ outcome: "success" });
      const previous = { ...one, digest: fresh.info("nameless").previousDigest };
      expect(await fresh.update("nameless", previous, { restorePrevious: true })).toMatchObject({ outcome: "success" });
      expect(await rig.page("nameless")).toBe("1");
      await fresh.close();
    });

    test("a container keeps its platform, though the host's own is here too", async () => {
      const platforms = [`linux/${nativeArchitecture}`, "linux/386"];
      const [one, two] = await Promise.all(["1", "2"].map((tag) => rig.publish("foreign", tag, { platforms })));
      // Only containerd's store holds two builds under one name.
      if (kind === "docker-containerd") for (const { image } of [one, two]) await rig.host.cli("pull", image);
      await rig.run("foreign", one, "--platform linux/386");
      const platformOf = async () => {
        const { Image, ImageManifestDescriptor } = await rig.inspect("foreign");
        return (
          ImageManifestDescriptor?.platform.architecture ?? rig.host.cli("inspect", "-f", "{{.Architecture}}", Image)
        );
      };
      expect((await agent.fresh("foreign")).platform).toBe("linux/386");
      expect(await agent.update("foreign", two)).toMatchObject({ outcome: "success" });
      expect([await platformOf(), await rig.page("foreign")]).toEqual(["386", "2"]);
      expect(await agent.update("foreign", one, { restorePrevious: true })).toMatchObject({ outcome: "success" });
      expect([await platformOf(), await rig.page("foreign")]).toEqual(["386", "1"]);
    });
  });

  describe("groups", () => {
    test("those that share a container's namespaces, volumes or link move with it, and back with it", async () => {
      const [one, two] = await releases("vpn");
      const idle = { cmd: ["sh", "-c", "trap exit TERM; sleep 3600 & wait"] };
      const side = await rig.publish("side", "stable", idle);
      await rig.run("vpn", one, "--ipc shareable -v /shared");
      await rig.exec("vpn", "echo kept > /shared/file");
      await rig.run("vpn-net", side, "--network container:vpn --ipc container:vpn --pid container:vpn");
      await rig.run("vpn-link", side, supported("--link vpn:up --volumes-from vpn"));
      await rig.host.cli("create", "--name", "vpn-chain", "--network", "container:vpn-net", side.image);
      const sideImage = (await rig.inspect("vpn-net")).Image;
      await rig.host.cli("pull", (await rig.publish("side", "stable", idle)).image);
      const tagged = await rig.host.cli("inspect", "-f", "{{.Id}}", side.image);

      const expectServing = async (page: string) => {
        expect(await rig.family("vpn")).toEqual([
          "vpn running",
          "vpn-chain created",
          "vpn-link running",
          "vpn-net running",
        ]);
        expect(await rig.page("vpn-net")).toBe(page);
        expect(await rig.exec("vpn-link", "cat /shared/file")).toBe("kept");
        if (!podman) expect(await rig.exec("vpn-link", "wget -qO- http://up/")).toBe(page);
        const { Id, Image, Config } = await rig.inspect("vpn-net");
        expect([Image, Config.Image]).toEqual([sideImage, side.image]);
        expect((await rig.inspect("vpn-chain")).HostConfig.NetworkMode).toBe(`container:${Id}`);
        expect(await rig.host.cli("inspect", "-f", "{{.Id}}", side.image)).toBe(tagged);
      };
      const broken = await rig.publish("vpn", "3", { crash: { afterSeconds: 2 } });
      expect(await agent.update("vpn", broken, longGracePeriod)).toMatchObject({ outcome: "rollback" });
      await expectServing("1");
      expect(await agent.update("vpn", two)).toMatchObject({ outcome: "success" });
      await expectServing("2");
      expect(await agent.update("vpn", one, { restorePrevious: true })).toMatchObject({ outcome: "success" });
      await expectServing("1");
    });

    test("a dependant that fails rolls the whole group back", async () => {
      const [one, two] = await releases("base", { healthCheck: true });
      const id = await rig.run("base", one, "-v /www");
      await rig.page("base");
      const picky =
        "trap exit TERM; test -e /tmp/ran || test $(cat /www/index.html) = 1 || exit 4; touch /tmp/ran; sleep 3600 & wait";
      await rig.run("base-user", one, "--volumes-from base", "sh", "-c", picky);
      await expect.poll(() => rig.exec("base-user", "ls /tmp")).toBe("ran");
      const result = await agent.update("base", two, { gracePeriod: toDuration(60_000) });
      expect(result).toMatchObject({ outcome: "rollback", error: "The replacement of base-user exited with code 4." });
      expect([agent.info("base")?.id, await rig.family("base")]).toEqual([id, ["base running", "base-user running"]]);
    });

    test("nothing is stopped that could not be started again", async () => {
      const [one, two] = await releases("owner");
      await rig.run("owner", one, "--init");
      await rig.run("guest", one, "--rm --init --volumes-from owner");
      await rig.run("linked", one, podman ? "--network container:owner" : "--link owner");
      const refused = { outcome: "skipped", reason: "DependantRefused", error: expect.stringMatching(/^guest .*--rm/) };
      expect(await agent.update("owner", two)).toMatchObject(refused);
      await rig.host.cli("stop", "owner");
      expect(await agent.update("linked", two)).toMatchObject({ outcome: "skipped", reason: "DependencyDown" });
    });

    test("a dependant on the same tag keeps its image, and the tag moves on", async () => {
      const one = await rig.publish("twin", "stable", { page: "1" });
      await rig.run("twin", one, "-v /shared");
      await rig.host.cli("create", "--name", "twin-2", "--volumes-from", "twin", one.image);
      const { Image } = await rig.inspect("twin");
      expect(await agent.update("twin", await rig.publish("twin", "stable"))).toMatchObject({ outcome: "success" });
      const tagged = (await rig.host.docker.getImage(one.image).inspect()).Id;
      expect([(await rig.inspect("twin")).Image, (await rig.inspect("twin-2")).Image]).toEqual([tagged, Image]);
      expect(tagged).not.toBe(Image);
    });

    test("volumes outlive the container that they came from", async () => {
      const [one, two] = await releases("consumer");
      await rig.host.cli("create", "--name", "source", "-v", "/lent", one.image);
      await rig.run("consumer", one, "--volumes-from source");
      await rig.exec("consumer", "echo kept > /lent/file");
      await rig.host.cli("rm", "source");
      expect(await agent.update("consumer", two)).toMatchObject({ outcome: "success" });
      expect(await rig.exec("consumer", "cat /lent/file")).toBe("kept");
    });
  });
});
