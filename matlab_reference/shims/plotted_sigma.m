function curve = plotted_sigma(f, s, poles, weight, opt)
  % The originals draw |sigma| but do not return it.
  global last_curve
  if isfield(opt, "spy1")
    vectfit3(f, s, poles, weight, opt);
  else
    vectfitX(f, s, poles, weight, opt);
  end
  curve = last_curve(:).';
end
