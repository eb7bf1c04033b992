/** A small page in the gateway's own voice. All three parts are HTML. */
export const noticePage = (title: string, body: string, footnote: string): string => `<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<meta name="color-scheme" content="light dark"><title>${title}</title>
<body style="font:1.05rem/1.5 system-ui,sans-serif;max-width:32rem;margin:18vh auto;padding:0 1.5rem">
<main><h1 style="font-size:1.5rem">${title}</h1>${body}
<p style="opacity:.7;font-size:.85rem">BrowserAccess · ${footnote}</p></main></html>
`;
