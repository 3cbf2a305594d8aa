"""The Office.js add-in, for Excel on macOS and on the web, and the server behind it."""
