import js from "@eslint/js";
import globals from "globals";

// These are from before the checks. Every other script is linted, and must ask for tsc with `// @ts-check`.
const UNCHECKED = ["api", "editor", "edits", "grid", "main", "page", "shoot", "sidebar", "stage"];

const typed = {
  create: (context) => ({
    Program(node) {
      if (!context.sourceCode.text.startsWith("// @ts-check\n")) context.report({ node, message: "Start with `// @ts-check`." });
    },
  }),
};

export default [
  { ignores: UNCHECKED.map((name) => `picker/static/${name}.js`) },
  js.configs.recommended,
  {
    languageOptions: { globals: globals.browser },
    plugins: { local: { rules: { typed } } },
    rules: { "local/typed": "error", eqeqeq: "error", "no-var": "error", "prefer-const": "error" },
  },
];
