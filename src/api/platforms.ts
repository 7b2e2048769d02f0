/** The manifest that an image has for one `os/architecture[/variant]`. */
export interface Build {
  platform: string;
  digest: string;
}

const architectureAliases: Record<string, string> = { x86_64: "amd64", aarch64: "arm64", i386: "386" };
const baseVariants: Record<string, string> = { amd64: "v1", arm64: "v8" };

function parsePlatform(platform: string): { machine: string; variant?: string } {
  const [os, written = "", variant] = platform.toLowerCase().split("/");
  const architecture = Object.hasOwn(architectureAliases, written) ? architectureAliases[written] : written;
  return { machine: `${os}/${architecture}`, variant: variant || baseVariants[architecture ?? ""] };
}

/**
 * The digests that an engine could pick for a platform: those of its own variant, or else those where either side
 * names no variant. Where the platform is not known, all of them.
 */
export function digestsFor(platform: string | undefined, builds: readonly Build[]): string[] {
  if (!platform) return builds.map((build) => build.digest);
  const wanted = parsePlatform(platform);
  const available = builds
    .map((build) => ({ ...parsePlatform(build.platform), digest: build.digest }))
    .filter(({ machine }) => machine === wanted.machine);
  const exact = available.filter(({ variant }) => variant === wanted.variant);
  const usable = exact.length > 0 ? exact : available.filter(({ variant }) => !variant || !wanted.variant);
  return usable.map((build) => build.digest);
}
