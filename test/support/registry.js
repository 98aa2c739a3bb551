import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:http";
import { temporaryFolder } from "./machine.js";

function pack({ files = {}, ...manifest }) {
  const all = Object.entries({ "package.json": JSON.stringify(manifest), ...files });
  const folder = temporaryFolder(Object.fromEntries(all.map(([name, text]) => [`package/${name}`, text])));
  return execFileSync("tar", ["czf", "-", "package"], { cwd: folder });
}

/** An npm registry on loopback. Each package is its manifest, with `files`. The last version of a name is its latest. */
export async function startRegistry(packages) {
  const registry = { requests: [], before: async () => {} };
  const server = createServer(async (request, response) => {
    const path = decodeURIComponent(request.url.slice(1));
    registry.requests.push(path);
    await registry.before(path, request);
    const tarballOf = ({ name, version }) => `${name}/-/${version}.tgz`;
    const packed = packages.find((each) => tarballOf(each) === path);
    if (packed) return response.end(pack(packed));
    const releases = packages.filter(({ name }) => name === path);
    const versions = releases.map(({ files: _files, ...manifest }) => [
      manifest.version,
      { ...manifest, dist: { tarball: registry.url + tarballOf(manifest) } },
    ]);
    response.writeHead(releases.length > 0 ? 200 : 404, { "content-type": "application/json" });
    response.end(
      JSON.stringify({
        name: path,
        "dist-tags": { latest: releases.at(-1)?.version },
        versions: Object.fromEntries(versions),
      }),
    );
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  registry.url = `http://127.0.0.1:${server.address().port}/`;
  registry.close = () => server.close().closeAllConnections();
  return registry;
}

/** An environment in which npm has no settings but the project's, and a cache of its own. */
export function bareNpmEnvironment() {
  const home = temporaryFolder();
  const inherited = Object.keys(process.env).filter((name) => /^npm_config_|proxy$/i.test(name));
  return { ...Object.fromEntries(inherited.map((name) => [name, undefined])), HOME: home, XDG_CACHE_HOME: home };
}
