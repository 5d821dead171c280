"""Holds replies against the OpenAPI document."""
import functools
import json
import re

import jsonschema

FORMATS = jsonschema.FormatChecker(formats=())
# What the document's introduction promises for paths and methods that it does not list.
UNLISTED = {"400": "BadRequest", "401": "Unauthenticated", "404": "NotFound",
            "405": "MethodNotAllowed"}


class ContractError(AssertionError):
    pass


@FORMATS.checks("date-time")
def is_rfc3339(value):
    pattern = r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)"
    return not isinstance(value, str) or re.fullmatch(pattern, value)


def tightened(node, document):
    """Inlines references and closes objects, so that an undocumented member is a failure."""
    if isinstance(node, list):
        return [tightened(item, document) for item in node]
    if not isinstance(node, dict):
        return node
    if "$ref" in node:
        target = functools.reduce(dict.__getitem__, node["$ref"].split("/")[1:], document)
        return tightened(target, document)
    if "allOf" in node:  # an object and what is added to it: closed as one, or neither would fit
        base, added = (tightened(part, document) for part in node["allOf"])
        return base | added | {"properties": base["properties"] | added["properties"],
                               "required": base.get("required", []) + added.get("required", [])}
    closed = {"additionalProperties": False} if "properties" in node else {}
    return closed | {name: tightened(value, document) for name, value in node.items()}


def check_schema(schema, value, what):
    validator = jsonschema.Draft202012Validator(schema, format_checker=FORMATS)
    error = jsonschema.exceptions.best_match(validator.iter_errors(value))
    if error:
        raise ContractError(f"{what}: {error.message[:500]} at {list(error.absolute_path)}")


class Contract:
    def __init__(self, text):
        source = json.loads(text)
        self.document = tightened(source, source)
        self.routes = [(re.compile(re.sub(r"\\\{\w+\\\}", "[^/]*", re.escape(template))), item)
                       for template, item in self.document["paths"].items()]
        self.unlisted = {status: self.document["components"]["responses"][name]
                         for status, name in UNLISTED.items()}

    def operation(self, method, path):
        for pattern, item in self.routes:
            if pattern.fullmatch(path.partition("?")[0]) and method.lower() in item:
                return item[method.lower()]
        return None

    def check(self, method, path, reply, unlisted=None):
        what = f"{method} {path[:200]} gave {reply}"
        operation = self.operation(method, path)
        responses = operation["responses"] if operation else unlisted or self.unlisted
        response = (responses.get(str(reply.status)) or responses.get(f"{reply.status // 100}XX")
                    or (responses.get("default") if reply.status >= 400 else None))
        if response is None:
            raise ContractError(f"{what}: the status is not documented")
        for name, header in response.get("headers", {}).items():
            if header.get("required") and name not in reply.headers:
                raise ContractError(f"{what}: {name} is missing")
        if "content" in response:
            self.check_body(response["content"], reply, what)
        elif reply.body:
            raise ContractError(f"{what}: no body is documented")

    @staticmethod
    def check_body(content, reply, what):
        if reply.media_type not in content:
            raise ContractError(f"{what}: the media type {reply.media_type} is not documented")
        schema = content[reply.media_type].get("schema", {})
        if reply.media_type.endswith("json"):
            check_schema(schema, reply.json, what)
        elif schema.get("type") == "string":
            check_schema(schema, reply.body.decode(), what)
        if reply.media_type == "application/problem+json" and reply.json["status"] != reply.status:
            raise ContractError(f"{what}: the body states another status")


@functools.cache
def contract_from(text):
    return Contract(text)
