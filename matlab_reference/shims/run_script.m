function workspace = run_script(varargin)
  % Run a script in a workspace of its own, which it may clear, and return its variables.
  run(varargin{1});
  fclose("all");
  workspace = struct();
  for name = setdiff(who(), {"workspace", "varargin"})(:)'
    workspace.(name{1}) = eval(name{1});
  end
end
