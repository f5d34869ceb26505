function varargout = qr(A, varargin)
  % Octave 7 does not know qr(A, "econ"); its name for that is qr(A, 0).
  if numel(varargin) == 1 && strcmp(varargin{1}, "econ")
    varargin = {0};
  end
  [varargout{1:max(nargout, 1)}] = builtin("qr", A, varargin{:});
end
