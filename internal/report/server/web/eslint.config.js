import js from "@eslint/js";
import globals from "globals";

const markup = ["innerHTML", "outerHTML", "insertAdjacentHTML"];
const message = "Station names and credits must stay text; use textContent or make().";

export default [
  js.configs.recommended,
  {
    languageOptions: { globals: { ...globals.browser, ol: "readonly" } },
    rules: {
      eqeqeq: "error",
      "no-eval": "error",
      "no-var": "error",
      "prefer-const": ["error", { destructuring: "all" }],
      "no-restricted-syntax": ["error", ...markup.map((name) => ({ selector: `Identifier[name=${name}]`, message }))],
    },
  },
  { files: ["test/**"], languageOptions: { globals: globals.node } },
];
