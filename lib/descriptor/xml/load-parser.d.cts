export function loadParser(): typeof import('fast-xml-parser');
