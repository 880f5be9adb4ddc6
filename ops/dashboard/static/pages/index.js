// The pages, each in the module of its name. Its default export takes a Page (shell/page.js), fills `page.root` once,
// and returns the function that renders it.

export const PAGES = [
  { name: "balancing", title: "Balancing" },
  { name: "reserves", title: "Reserves" },
  { name: "settlement", title: "Settlement" },
  { name: "dayahead", title: "Day-ahead" },
  { name: "capacity", title: "Capacity" },
  { name: "files", title: "Files" },
];
