// Runs pytest in pyodide, on the checkout in the current directory.
// usage: node start.mjs PYODIDE_DIRECTORY SITE_PACKAGES [PYTEST ARGUMENT...]
import { pathToFileURL } from "node:url";

const [directory, packages, ...words] = process.argv.slice(2);
const { loadPyodide } = await import(pathToFileURL(`${directory}/pyodide.mjs`));
const pyodide = await loadPyodide({ env: { CONICON_PORTABLE: process.env.CONICON_PORTABLE ?? "" } });
pyodide.mountNodeFS("/checkout", process.cwd());
pyodide.mountNodeFS("/packages", packages);
pyodide.globals.set("words", pyodide.toPy(words));
process.exitCode = pyodide.runPython(`
import os, sys
os.chdir("/checkout")
sys.path += ["/checkout", "/checkout/tests/support", "/checkout/tests/support/pyodide", "/packages"]
import in_pyodide
in_pyodide.main(words)
`);
