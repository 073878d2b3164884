import js from "@eslint/js";
import typescript from "typescript-eslint";

export default typescript.config(js.configs.recommended, typescript.configs.recommendedTypeChecked, {
  languageOptions: { parserOptions: { projectService: true } },
  rules: {
    "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }],
    "curly": "error",
    "eqeqeq": "error",
    "max-len": ["error", 100],
    // Text from a site must never be parsed as markup.
    "no-restricted-properties": ["error", { property: "innerHTML" }, { property: "outerHTML" },
      { property: "insertAdjacentHTML" }],
  },
});
