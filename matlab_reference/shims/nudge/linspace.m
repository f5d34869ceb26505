function values = linspace(varargin)
  % The scripts take their frequencies or starting poles from linspace. This changes them in the
  % last bit, to measure how far an unedited script's results move.
  values = builtin("linspace", varargin{:});
  values = values .* (1 + eps * sign(rand(size(values)) - 0.5));
end
