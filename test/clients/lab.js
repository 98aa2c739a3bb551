import { existsSync, mkdirSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";
import { root, writeFiles } from "../support/machine.js";
import { env, startServer } from "./jupyter.js";

const TOKEN = "test";
const SCREENSHOTS = join(root, ".cache/screenshots");
const SETTINGS = {
  "apputils-extension/notification": { fetchNews: "false", checkForUpdates: false },
  "codemirror-extension/plugin": { defaultConfig: { autoClosingBrackets: false } },
};

function findBrowser() {
  const names = ["chromium", "chromium-browser", "google-chrome"];
  const found =
    process.env.CHROMIUM ??
    process.env.PATH.split(delimiter)
      .flatMap((folder) => names.map((name) => join(folder, name)))
      .find(existsSync);
  if (!found) throw new Error("These tests need Chromium: put it on the PATH, or set CHROMIUM to its path");
  return found;
}

/** JupyterLab in a headless browser, and the gestures that the tests make in it. */
export async function openLab(folder) {
  for (const [name, settings] of Object.entries(SETTINGS)) {
    writeFiles(env.JUPYTER_CONFIG_DIR, {
      [`lab/user-settings/@jupyterlab/${name}.jupyterlab-settings`]: JSON.stringify(settings),
    });
  }
  const options = [
    "--no-browser",
    "--allow-root",
    "--ip=127.0.0.1",
    `--IdentityProvider.token=${TOKEN}`,
    "--expose-app-in-browser",
    "--LabApp.extension_manager=readonly",
  ];
  const server = await startServer((port) => ["lab", `--port=${port}`, ...options], folder);
  const browser = await chromium.launch({ executablePath: findBrowser(), args: ["--disable-background-networking"] });
  const page = await browser.newPage({ viewport: { width: 1280, height: 1000 } });
  page.setDefaultTimeout(60_000);
  page.on("dialog", (dialog) => void dialog.accept());
  const notebook = page.locator(".jp-NotebookPanel");
  let loads = 0;
  const lab = {
    page,
    notebook,
    /** Loads JupyterLab afresh in a workspace of its own, with the file at `path` open if one is given. */
    async load(path) {
      await page.goto(`${server.url}/lab/workspaces/w${++loads}${path ? `/tree/${path}` : ""}?token=${TOKEN}`);
      await page.waitForFunction(() => globalThis.jupyterapp);
      await page.evaluate(() => globalThis.jupyterapp.restored.then(() => {}));
    },
    command: (id, args) =>
      page.evaluate(([name, given]) => void globalThis.jupyterapp.commands.execute(name, given), [id, args]),
    idle: () =>
      page.waitForFunction(
        () => globalThis.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status === "idle",
      ),
    /** Types into the last cell. */
    async type(code) {
      const cells = notebook.locator(".jp-CodeCell");
      const cell = cells.nth((await cells.count()) - 1);
      await cell.locator(".cm-content").first().click();
      await page.keyboard.insertText(code);
      return cell;
    },
    async runTyped() {
      const count = await notebook.locator(".jp-CodeCell").count();
      await page.keyboard.press("Shift+Enter");
      await notebook.locator(".jp-CodeCell").nth(count).waitFor();
    },
    /** Runs code in a new cell, and gives the cell's output area. */
    async run(code) {
      const cell = await lab.type(code);
      await lab.runTyped();
      return cell.locator(".jp-OutputArea").first();
    },
    screenshot(name) {
      mkdirSync(SCREENSHOTS, { recursive: true });
      return page.screenshot({ path: join(SCREENSHOTS, `${name}.png`) });
    },
    close: () => browser.close().then(server.stop),
  };
  return lab;
}
