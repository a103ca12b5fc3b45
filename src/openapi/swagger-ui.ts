/** The release of `swagger-ui-dist` that the docs page loads, unless the app has a copy of its own. */
export const SWAGGER_UI = {
  url: "https://cdn.jsdelivr.net/npm/swagger-ui-dist@5.36.0",
  style: {
    name: "swagger-ui.css",
    integrity: "sha384-z/AtSaOHGn5MJ5auAHXUypohywlIWLBZo1jeGmhdpVIbCnFhxAH92cwdV41oyINc",
  },
  script: {
    name: "swagger-ui-bundle.js",
    integrity: "sha384-fUpRgC19yPykTqzdrUbdAg8NTiu16NEKf9U12J+IJWCg8/1mEI8f2+PEIz60Wyd+",
  },
} as const;
