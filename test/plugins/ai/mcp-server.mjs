// A real MCP server on stdio. Its tool tells what the process can see.
import { McpServer } from '@modelcontextprotocol/sdk/server/mcp.js';
import { StdioServerTransport } from '@modelcontextprotocol/sdk/server/stdio.js';

const server = new McpServer({ name: 'test', version: '1' });
server.registerTool('look', {}, () => ({
  content: [
    { type: 'text', text: JSON.stringify({ pid: process.pid, env: process.env, args: process.argv.slice(2) }) },
  ],
}));
await server.connect(new StdioServerTransport());
