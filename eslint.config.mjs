import { createRequire } from "node:module";

// scripts/lint_js.sh installs the linters there.
const require = createRequire(new URL("build/js-lint/", import.meta.url));
const globals = require("globals");

export default [
  { ignores: ["build/"] },
  require("@eslint/js").configs.recommended,
  {
    languageOptions: { ecmaVersion: 2022 },
    rules: {
      eqeqeq: "error",
      "max-len": ["error", 120],
      "no-shadow": "error",
      "no-var": "error",
      "prefer-const": "error",
      quotes: ["error", "double", { avoidEscape: true }],
      semi: "error",
      // Users' text must never be parsed as markup.
      "no-restricted-properties": [
        "error",
        ...["innerHTML", "outerHTML", "insertAdjacentHTML"].map((property) => ({ property })),
      ],
    },
  },
  { files: ["api/clients/js/**"], languageOptions: { globals: globals["shared-node-browser"] } },
  { files: ["server/dashboard/**"], languageOptions: { globals: globals.browser } },
  { ignores: ["api/clients/js/**", "server/dashboard/**"], languageOptions: { globals: globals.nodeBuiltin } },
];
