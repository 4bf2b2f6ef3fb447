"""What Ryu's apps import from `ryu.app.wsgi`, which os-ken lacks: REST routes, but no WebSockets."""

from collections.abc import Callable
from typing import Any

import webob
from routes import Mapper, URLGenerator
from webob.exc import HTTPException, HTTPNotFound

HEX_PATTERN, DIGIT_PATTERN = r"0x[0-9a-z]+", r"[1-9][0-9]*"
Request = webob.Request


class Response(webob.Response):
    def __init__(self, charset: str = "UTF-8", *args: Any, **options: Any) -> None:
        super().__init__(*args, charset=charset, **options)


class ControllerBase:
    def __init__(self, req: Any, link: Any, data: Any, **config: Any) -> None:
        vars(self).update(config, req=req, link=link, data=data, parent=None)

    def __call__(self, req: Any) -> Any:
        getattr(self, "__before__", lambda: None)()
        given = {name: value for name, value in req.urlvars.items() if name not in ("controller", "action")}
        return getattr(self, req.urlvars.get("action", "index"))(req, **given)


def route(name: str, path: str, methods: Any = None, requirements: Any = None) -> Callable[[Any], Any]:
    def note(method: Any) -> Any:
        method.routing_info = {"name": name, "path": path, "methods": methods, "requirements": requirements}
        return method

    return note


class WSGIApplication:
    def __init__(self, **config: Any) -> None:
        self.config, self.mapper = config, Mapper()
        self.registory: dict[str, Any] = {}  # Ryu's spelling, which apps use

    def register(self, controller: Any, data: Any = None) -> None:
        self.registory[controller.__name__] = data
        for action in dir(controller):
            if noted := getattr(getattr(controller, action), "routing_info", None):
                limits = {"conditions": {"method": noted["methods"]} if noted["methods"] else {}}
                limits["requirements"] = noted["requirements"] or {}
                self.mapper.connect(noted["name"], noted["path"], controller=controller, action=action, **limits)

    def __call__(self, environ: dict[str, Any], start_response: Any) -> Any:
        try:
            answer = self._answer(Request(environ))
        except HTTPException as error:
            answer = error
        return (answer if callable(answer) else Response(body=answer or b""))(environ, start_response)

    def _answer(self, request: Any) -> Any:
        if not (found := self.mapper.match(environ=request.environ)):
            return HTTPNotFound()
        request.urlvars, kind = found, found["controller"]
        links = URLGenerator(self.mapper, request.environ)
        controller = kind(request, links, self.registory.get(kind.__name__), **self.config)
        controller.parent = self
        return controller(request)


def __getattr__(name: str) -> Any:
    if name.lower().startswith("websocket"):
        raise NotImplementedError("WebSockets need Ryu itself: set INTERQOS_CONTROLLER_PYTHON to a Python that has it")
    raise AttributeError(name)
