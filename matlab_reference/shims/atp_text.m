function codes = atp_text(SER, letter)
  % The character codes of the cards that netgen_ATP writes.
  file = tempname();
  netgen_ATP(SER, letter, file);
  codes = double(strrep(fileread(file), "\r", ""));
  delete(file);
end
